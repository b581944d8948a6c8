(DF:activate-plugin "db/database_orm" "db/database_postgres" "db/database_sqlite3")
