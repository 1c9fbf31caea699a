-- The tables behind the public views. They hold JSON where the columns depend on the problem, so
-- that editing a problem never alters a table. `revision` says which change last wrote a row.
create schema _odsql;

create table _odsql.migrations (
    number integer not null,
    name varchar not null
);

-- One row is a small JSON value: the problem, a model's digest, a pick, a search's state.
create table _odsql.facts (
    key varchar not null,
    value varchar not null,
    revision bigint not null
);

create table _odsql.variants (
    variant_id bigint not null,
    design varchar not null,
    stage integer not null,             -- whose parameters decide whether it is admissible
    obsolete boolean not null,          -- its variables are not those of the present problem
    revision bigint not null
);

create table _odsql.evaluations (
    evaluation_id bigint not null,
    variant_id bigint not null,         -- these two follow edits of the problem
    inputs varchar not null,
    outdated varchar,                   -- why its inputs are no longer the problem's
    first_variant_id bigint not null,   -- these two never change
    first_inputs varchar not null,
    model_version varchar not null,
    stage integer not null,
    origin varchar not null,
    status varchar not null,
    outputs varchar not null,
    error varchar,
    seconds double,
    folder varchar,
    finished_at double,                 -- seconds since 1970, UTC
    retracted boolean not null,
    revision bigint not null
);

create table _odsql.runs (
    run_id bigint not null,
    stage integer not null,
    method varchar not null,
    neighbourhood varchar not null,
    settings varchar not null,
    scope varchar not null,             -- the held values and the parameters
    fingerprint varchar not null,       -- of the problem as this stage saw it
    inherited bigint,                   -- the variant that the stage before preferred
    started_at double not null,
    seconds double,
    nondominated bigint,
    stop_reason varchar,
    revision bigint not null
);

create table _odsql.steps (
    run_id bigint not null,
    step bigint not null,
    evaluation_id bigint not null,
    centre_step bigint,
    reused boolean not null,
    revision bigint not null
);

create table _odsql.attachments (
    evaluation_id bigint not null,
    name varchar not null,
    kind varchar not null,              -- 'table' is JSON; 'picture' is in Base64
    content varchar not null,
    revision bigint not null
);
