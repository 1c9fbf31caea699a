// The score of `odsql choose`, as in queries/macros/scored.sql. The tests hold the two together.

/** Why these weights give no score, or null. */
export function refusal(fields, frontSize, criteria, { scale, rule }) {
  const weighed = criteria.filter((each) => each.weight > 0);
  if (!weighed.length) return "Every weight is 0. Raise at least one.";
  if (scale !== "max" || rule === "knee") return null;
  const negative = (each) => fields[each.key].slice(0, frontSize).some((value) => value < 0);
  const reversed = weighed.find((each) => each.sign < 0 || negative(each));
  return reversed
    ? `The scale max would reverse the preference for ${reversed.label}. Use the scale range.`
    : null;
}

/** The score of each of the first `frontSize` rows: least is best, and null is none. */
export function scores(fields, frontSize, criteria, { scale, rule }) {
  const weighed = criteria.filter((each) => each.weight > 0);
  const total = weighed.reduce((sum, each) => sum + each.weight, 0);
  const rows = range(frontSize).filter((row) =>
    weighed.every((each) => Number.isFinite(fields[each.key][row])),
  );
  const result = new Array(frontSize).fill(null);
  let varying = 0;
  for (const { key, sign, weight } of weighed) {
    // Halved, so that the difference of two values cannot overflow.
    const amounts = rows.map((row) => (sign * fields[key][row]) / 2);
    const best = amounts.reduce((a, b) => Math.min(a, b), Infinity);
    const worst = amounts.reduce((a, b) => Math.max(a, b), -Infinity);
    const byRange = scale === "range" || rule === "knee";
    const origin = byRange || rule === "chebyshev" ? best : 0;
    const divisor = byRange ? worst - best : worst;
    const share = rule === "knee" ? 1 : weight / total;
    varying += worst > best;
    rows.forEach((row, place) => {
      const term = divisor ? share * ((amounts[place] - origin) / divisor) : 0;
      result[row] = rule === "chebyshev" ? Math.max(result[row], term) : result[row] + term;
    });
  }
  for (const row of rows) {
    if (rule === "knee") result[row] = varying ? (result[row] - 1) / Math.sqrt(varying) : 0;
    // Rounded, so that a tie is still a tie in other units.
    result[row] = Math.round(result[row] * 1e12) / 1e12;
  }
  return result;
}

export function range(length) {
  return Array.from({ length }, (_, place) => place);
}
