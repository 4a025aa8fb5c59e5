/**
 * Higham's γ: the relative error after `count` roundings is at most count·u / (1 − count·u), with u = 2⁻⁵³. The factor
 * 1.01 covers the denominator for any count below 10¹³.
 */
export function gamma(count: number): number {
  return 0.505 * Number.EPSILON * count;
}
