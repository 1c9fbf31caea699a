-- One row is a member of one constraint on one variant, in the scenario that is worst for it.
-- `scenario` is null where all are alike.
-- `utilisation` is a / b for a comparison a <= b, where that share has a meaning.
with members as (
    select
        ${scenario} as scenario,
        unnest(${margins}) as margin,
        unnest(${limits}) as bound,
        unnest(${names}) as member,
        unnest(${owners}) as owner,
        generate_subscripts(${margins}, 1) as place
    from report_design
)
select
    member, owner,
    case when min(margin) over (partition by place) < margin then scenario end as scenario,
    margin,
    case when bound > 0 and margin + bound >= 0 then (margin + bound) / bound end as utilisation
from members
where isfinite(margin)
qualify row_number() over (partition by place order by margin desc, members.scenario) = 1
order by place
