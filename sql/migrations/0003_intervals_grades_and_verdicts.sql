-- The final value's interval, edition and verdict, and each grade's value. Earlier runs were of the first edition.
alter table audit.run_results add column lower double;
alter table audit.run_results add column upper double;
alter table audit.run_results add column edition bigint;
alter table audit.run_results add column verdict varchar;
alter table audit.run_results add column verdict_reason varchar;
update audit.run_results set edition = 1;
create table audit.run_grades (
    run_id varchar, portfolio varchar, product varchar, grade varchar, defaults bigint, long_run_lgd double,
    downturn_lgd double, synthetic boolean, note varchar, lower double, upper double, method varchar,
    binding_rule varchar, unfloored_lgd double, margins double, frye_lgd double, frye_lower double, frye_upper double
);
