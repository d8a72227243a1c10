-- Rows that were read but not used, and the counts against which they are checked.
create table audit.rejected_rows (
    table_name varchar, file_name varchar, part varchar, line bigint, disposition varchar, column_name varchar,
    problem varchar, remedy varchar, portfolio varchar, facility_id varchar
);
create table audit.rows_read (table_name varchar, file_name varchar, part varchar, row_count bigint);
