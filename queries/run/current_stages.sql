-- One row is a stage whose latest run is up to date, and left a preferred variant.
select stage, stop_reason from stage_results where not stale and variant_id is not null
