CREATE TABLE users (
  id INTEGER PRIMARY KEY AUTOINCREMENT,
  username VARCHAR(60) NOT NULL UNIQUE,
  email VARCHAR(254) NOT NULL UNIQUE,
  password VARCHAR(200) NOT NULL,
  bio VARCHAR(2000),
  image VARCHAR(2000)
);

CREATE TABLE follows (
  follower_id BIGINT NOT NULL,
  followed_id BIGINT NOT NULL,
  PRIMARY KEY (follower_id, followed_id),
  FOREIGN KEY (follower_id) REFERENCES users (id),
  FOREIGN KEY (followed_id) REFERENCES users (id)
);

-- Times are kept as the API writes them.
CREATE TABLE articles (
  id INTEGER PRIMARY KEY AUTOINCREMENT,
  author_id BIGINT NOT NULL,
  slug VARCHAR(250) NOT NULL UNIQUE,
  title VARCHAR(200) NOT NULL,
  description VARCHAR(1000) NOT NULL,
  body TEXT NOT NULL,
  created_at CHAR(24) NOT NULL,
  updated_at CHAR(24) NOT NULL,
  FOREIGN KEY (author_id) REFERENCES users (id)
);
CREATE INDEX articles_by_author ON articles (author_id);

CREATE TABLE tags (
  article_id BIGINT NOT NULL,
  name VARCHAR(60) NOT NULL,
  PRIMARY KEY (article_id, name),
  FOREIGN KEY (article_id) REFERENCES articles (id) ON DELETE CASCADE
);
CREATE INDEX tags_by_name ON tags (name);

CREATE TABLE favorites (
  article_id BIGINT NOT NULL,
  user_id BIGINT NOT NULL,
  PRIMARY KEY (article_id, user_id),
  FOREIGN KEY (article_id) REFERENCES articles (id) ON DELETE CASCADE,
  FOREIGN KEY (user_id) REFERENCES users (id)
);
CREATE INDEX favorites_by_user ON favorites (user_id);

CREATE TABLE comments (
  id INTEGER PRIMARY KEY AUTOINCREMENT,
  article_id BIGINT NOT NULL,
  author_id BIGINT NOT NULL,
  body TEXT NOT NULL,
  created_at CHAR(24) NOT NULL,
  FOREIGN KEY (article_id) REFERENCES articles (id) ON DELETE CASCADE,
  FOREIGN KEY (author_id) REFERENCES users (id)
);
CREATE INDEX comments_by_article ON comments (article_id);
