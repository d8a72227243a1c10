-- The audit tables of format 1, with one run. This file never changes.
create schema raw;
create schema core;
create schema audit;
create table audit.schema_version (version bigint);
create table audit.runs (
    run_id varchar, run_number bigint, published_at timestamp, status varchar, dagster_run_id varchar,
    package_version varchar, settings varchar, as_of date
);
create table audit.run_inputs (
    run_id varchar, file_name varchar, sha256 varchar, size_bytes bigint, readers varchar, synthetic boolean
);
create table audit.run_results (
    portfolio varchar, product varchar, lgd_basis varchar, long_run_lgd double, method varchar, downturn_lgd double,
    uplift double, binding_rule varchar, regime varchar, long_run_source varchar, synthetic boolean, note varchar,
    warnings varchar, run_id varchar
);
create table audit.table_versions (
    table_name varchar, row_count bigint, data_version varchar, built_from varchar, recipe varchar,
    checks_passed boolean
);
create table audit.warnings (portfolio varchar, product varchar, message varchar, table_name varchar);

insert into audit.schema_version values (1);
insert into audit.runs values ('old', 1, '2026-01-02 03:04:05', 'published', 'd', '0.1.0', '{}', null);
insert into audit.run_inputs values ('old', 'annual.csv', 'abc', 10, 'annual_tables', false);
insert into audit.run_results values (
    'bank', 'loan', 'reported', 0.25, 'observed', 0.5, 0.25, 'observed', 'basel', 'history', false, null, null, 'old'
);
