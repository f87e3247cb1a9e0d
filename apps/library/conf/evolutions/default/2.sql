-- !Ups

insert into book (title, author) values
  ('Pride and Prejudice', 'Jane Austen'),
  ('Persuasion', 'Jane Austen'),
  ('Frankenstein', 'Mary Shelley'),
  ('Middlemarch', 'George Eliot'),
  ('Moby-Dick', 'Herman Melville'),
  ('Les Misérables', 'Victor Hugo');

-- !Downs

delete from book where id <= 6 and id not in (select book_id from loan);
