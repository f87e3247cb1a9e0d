<?xml version="1.0" encoding="UTF-8"?>
<mapper namespace="books">
  <sql id="books">
    select book.*, loan.customer_id as "customerId", loan.due, loan.id is null as available
    from book left join loan on loan.book_id = book.id and loan.returned_at is null
  </sql>

  <!-- With strpos rather than like, a % or _ in a search is only text. -->
  <sql id="matching">
    <where>
      <if test="title != null">strpos(lower(title), lower(#{title})) > 0</if>
      <if test="author != null">and strpos(lower(author), lower(#{author})) > 0</if>
    </where>
  </sql>

  <select id="search">
    <include refid="books"/>
    <include refid="matching"/>
    order by book.id desc limit #{pageSize} offset #{offset}
  </select>

  <select id="count">
    select count(*) as total from book <include refid="matching"/>
  </select>

  <select id="byId">
    <include refid="books"/> where book.id = #{id}
  </select>
</mapper>
