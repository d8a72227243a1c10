-- The audit tables of format 4, with one approved run. This file never changes.
create schema raw;
create schema core;
create schema audit;
create table audit.schema_version (
    version bigint
);
create table audit.runs (
    run_id varchar, run_number bigint, published_at timestamp, status varchar, dagster_run_id varchar,
    package_version varchar, settings varchar, as_of date, started_at timestamp, code_version varchar,
    libraries varchar, seeds varchar, inbox varchar, error varchar
);
create table audit.run_inputs (
    run_id varchar, file_name varchar, sha256 varchar, size_bytes bigint, readers varchar, synthetic boolean,
    origin varchar, retrieved_at timestamp
);
create table audit.run_results (
    portfolio varchar, product varchar, lgd_basis varchar, long_run_lgd double, method varchar, downturn_lgd double,
    uplift double, binding_rule varchar, regime varchar, long_run_source varchar, synthetic boolean, note varchar,
    warnings varchar, run_id varchar,
    lower double, upper double, edition bigint, verdict varchar, verdict_reason varchar
);
create table audit.approvals (
    approval_number bigint, run_id varchar, approved_by varchar, approved_at timestamp, comment varchar
);
create table audit.run_segments (
    run_id varchar, portfolio varchar, product varchar, lgd_basis varchar, synthetic boolean, source varchar,
    first_year bigint, last_year bigint, lgd_years bigint, defaults bigint, open_defaults bigint,
    long_run_lgd double, long_run_source varchar, closed_only_lgd double, note varchar, long_run_error double,
    long_run_default_rate double, asset_class varchar, asset_class_stated boolean
);
create table audit.run_years (
    run_id varchar, portfolio varchar, product varchar, year bigint, obligors bigint, defaults bigint,
    default_rate double, lgd double, lgd_basis varchar, lgd_std double, closed_only_lgd double,
    open_defaults bigint, relative_lgd double, exposure double, exposure_currency varchar, defaulted_ead double,
    currency varchar, part_year boolean, source varchar, synthetic boolean, note varchar
);
create table audit.run_periods (
    run_id varchar, portfolio varchar, product varchar, method varchar, start_date date, end_date date,
    peak_date date, note varchar, used boolean, lag_years bigint
);
create table audit.run_parameters (
    run_id varchar, portfolio varchar, product varchar, model varchar, parameter varchar, estimate double,
    std_error double, p_value double, likelihood varchar, log_likelihood double, converged boolean,
    on_boundary boolean, years bigint, years_clipped bigint, years_censored bigint, note varchar, driver varchar,
    recoveries_censored bigint, normality_p_value double
);
create table audit.run_methods (
    run_id varchar, portfolio varchar, product varchar, method varchar, downturn_lgd double, lower double,
    upper double, usable boolean, note varchar, margin double, periods_missed bigint
);
create table audit.run_steps (
    run_id varchar, portfolio varchar, product varchar, step bigint, rule varchar, change double, lgd double,
    floor double, note varchar
);
create table audit.run_grades (
    run_id varchar, portfolio varchar, product varchar, grade varchar, defaults bigint, long_run_lgd double,
    downturn_lgd double, synthetic boolean, note varchar, lower double, upper double, method varchar,
    binding_rule varchar, unfloored_lgd double, margins double, frye_lgd double, frye_lower double, frye_upper double
);
create table audit.run_capital (
    run_id varchar, portfolio varchar, product varchar, lgd_source varchar, ead double, pd double, lgd double,
    k double, rwa double, expected_loss double, defaulted_ead double, currency varchar, asset_class varchar,
    exposure_source varchar, synthetic boolean, note varchar
);
create table audit.run_files (
    run_id varchar, portfolio varchar, product varchar, file_name varchar, role varchar
);
create table audit.run_tables (
    run_id varchar, table_name varchar, row_count bigint, data_version varchar, built_from varchar, recipe varchar,
    checks_passed boolean, checks varchar, fingerprint varchar
);
create table audit.table_versions (
    table_name varchar, row_count bigint, data_version varchar, built_from varchar, recipe varchar,
    checks_passed boolean, checks varchar, fingerprint varchar
);
create table audit.warnings (
    portfolio varchar, product varchar, message varchar, table_name varchar, needs_action boolean
);
create table audit.rejected_rows (
    table_name varchar, file_name varchar, part varchar, line bigint, disposition varchar, column_name varchar,
    problem varchar, remedy varchar, portfolio varchar, facility_id varchar
);
create table audit.rows_read (
    table_name varchar, file_name varchar, part varchar, row_count bigint
);

insert into audit.schema_version values (4);
insert into audit.runs values (
    'old', 1, '2026-01-02 03:04:05', 'published', 'd', '0.1.0', '{}', null, '2026-01-02 03:04:00', 'c0de', '{}', '{}',
    'inbox', null
);
insert into audit.run_inputs values (
    'old', 'annual.csv', 'abc', 10, 'annual_tables', false, 'inbox/annual.csv', '2026-01-02 03:04:00'
);
insert into audit.run_results values (
    'bank', 'loan', 'reported', 0.25, 'observed', 0.5, 0.25, 'observed', 'basel', 'history', false, null, null, 'old',
    0.4, 0.6, 2, 'pass', 'The data support it.'
);
insert into audit.approvals values (1, 'old', 'The committee', '2026-01-03 00:00:00', null);
insert into audit.run_methods values ('old', 'bank', 'loan', 'observed', 0.5, null, null, true, null, null, 0);
insert into audit.run_grades (run_id, portfolio, product, grade, downturn_lgd, method)
values ('old', 'bank', 'loan', 'A', 0.4, 'observed');
