-- The one row, if any, is the variant from which a stage is to start again.
from variants
where variant_id = (select inherited from _odsql_views.kept_starts where stage = ?)
