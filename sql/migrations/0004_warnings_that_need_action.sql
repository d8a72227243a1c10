-- Whether a warning needs action. Earlier ones were not told apart.
alter table audit.warnings add column needs_action boolean;
update audit.warnings set needs_action = true;
