<?xml version="1.0" encoding="UTF-8"?>
<mapper namespace="books">
  <resultMap id="author" type="Author">
    <id property="id" column="id"/>
    <result property="name" column="name"/>
    <collection property="books" ofType="Book" columnPrefix="book_">
      <id property="id" column="id"/>
      <result property="title" column="title"/>
    </collection>
  </resultMap>

  <select id="byId">select id, title, author, year from book where id = #{id}</select>

  <select id="joined" resultMap="author">
    select n % (#{rows} / 10) as id, 'Author' as name, n as book_id, 'Title ' || n as book_title
    from generate_series(1, #{rows}) n
  </select>

  <select id="search">
    select id, title, author, year from book
    <where>
      <if test="title != null and title != ''">and title = #{title}</if>
      <if test="author != null">and author = #{author}</if>
      <choose>
        <when test="year > 0">and year >= #{year}</when>
        <otherwise>and year is not null</otherwise>
      </choose>
      and id in
      <foreach collection="ids" item="id" open="(" separator="," close=")">#{id}</foreach>
    </where>
    order by ${order}
  </select>
</mapper>
