// Where a formula could start: a spreadsheet in a semicolon locale also begins cells after those.
const FORMULA = /(^|[;\t\r\n])([ "\u00a0\u3000\ufeff]*[=+\-@＝＋－＠])/g;

/** One row, in which no cell can become a formula. */
export function toCsvLine(cells: readonly (string | null | undefined)[]): string {
  const quoted = cells.map((cell) => {
    const text = (cell ?? "").replace(FORMULA, "$1'$2").replace(/^[\t\r\n]/, "'$&");
    return `"${text.replaceAll('"', '""')}"`;
  });
  return `${quoted.join(",")}\r\n`;
}
