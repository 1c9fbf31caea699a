/* Gives each row the points of a curve that is stored apart, if its cell refers to one. */
left join (select digest as ${alias}_digest, points as ${alias} from _odsql.curves)
    on ${alias}_digest = (${cell} ->> '$.digest')
