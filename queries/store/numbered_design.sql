-- The one row, if any, is the variant with the number `$1`, and the stage that last evaluated it.
select
    design,
    coalesce(
        (select arg_max(stage, evaluation_id) from _odsql.evaluations where variant_id = $1 and not retracted),
        stage
    ),
    obsolete
from _odsql.variants
where variant_id = $1
