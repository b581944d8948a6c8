ALTER TABLE users ADD COLUMN email VARCHAR(254);
CREATE UNIQUE INDEX users_by_email ON users (email);
