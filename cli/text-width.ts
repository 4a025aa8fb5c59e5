/**
 * Takes the place of the string-width library in the bundled command line. yargs lays out the help on every run, and
 * that library's tables of emoji take longer to set up than the rest of a query. Our help has narrow characters only.
 */
export default function textWidth(text: string): number {
  return text.length;
}
