import { cpus, totalmem } from "node:os";
import { duration, type Figure, type Section } from "./measure.ts";

const root = new URL("../", import.meta.url);

function row(figure: Figure): string {
  const { work, measured, against = "", ratio, atLeast, atMost, goal } = figure;
  const times = (value: number) =>
    `${Number(value.toPrecision(value < 1 ? 2 : 3)).toLocaleString("en")}×`;
  const bound = atLeast ? `at least ${times(atLeast)}` : atMost ? `at most ${times(atMost)}` : "";
  const missed = goal ? !goal.met : ratio! < (atLeast ?? 0) || ratio! > (atMost ?? Infinity);
  const target = (goal?.text ?? bound) + (missed ? ": **missed**" : "");
  const unit = atMost || figure.ofTimes ? "time" : "rate";
  const result = ratio === undefined ? "" : `${times(ratio)} the ${unit}`;
  return `| ${[work, measured, against, result, target].join(" | ")} |`;
}

export function table({ title, figures }: Section, note = ""): string {
  const head = "| Work | Postern | Against | Ratio | Target |\n| --- | --- | --- | --- | --- |";
  return `### ${title}\n\n${note}${head}\n${figures.map(row).join("\n")}\n`;
}

/** Dots on a logarithmic axis, since the times span five orders of magnitude. */
function chart(panels: NonNullable<Section["chart"]>): string {
  const x = (ns: number) => (170 + Math.log10(ns) * 76).toFixed(1);
  const parts: string[] = [];
  let y = 8;
  for (const [title, times] of Object.entries(panels)) {
    parts.push(`<text x="16" y="${y += 26}" font-weight="600">${title}</text>`);
    for (const [name, ns] of Object.entries(times).sort(([, a], [, b]) => a - b)) {
      const colour = name.startsWith("Postern") ? "#2854b8" : "#6b7480";
      parts.push(
        `<text x="160" y="${y += 22}" text-anchor="end" fill="${colour}">${name}</text>`,
        `<line x1="170" x2="${x(ns)}" y1="${y - 4}" y2="${y - 4}" stroke="#dde1e7"/>`,
        `<circle cx="${x(ns)}" cy="${y - 4}" r="5" fill="${colour}"/>`,
        `<text x="${x(ns)}" dx="10" y="${y}" fill="${colour}">${duration(ns)}</text>`,
      );
    }
    y += 6;
  }
  const ticks = [1, 1e2, 1e4, 1e6].map((ns) =>
    `<text x="${x(ns)}" y="${y + 22}" text-anchor="middle">${duration(ns)}</text>`
  );
  return `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 760 ${
    y + 36
  }" font-family="system-ui, sans-serif" font-size="13">
<rect width="100%" height="100%" fill="#fff"/>
<line x1="170" x2="740" y1="${y + 6}" y2="${y + 6}" stroke="#6b7480"/>
${[...parts, ...ticks].join("\n")}
<text x="740" y="${y + 22}" text-anchor="end" fill="#6b7480">log scale</text>
</svg>
`;
}

/**
 * Puts the figures between the markers of docs/performance.md, and draws its chart. After a run
 * that is not whole, the other tables stay, and each new one says when it was measured.
 */
export async function publish(
  sections: readonly Section[],
  servers: readonly string[],
  isWhole: boolean,
): Promise<void> {
  const { devDependencies } = JSON.parse(await Deno.readTextFile(new URL("package.json", root)));
  const packages = [
    "@casl/ability",
    "permix",
    "permix-3",
    "casbin",
    "@cedar-policy/cedar-wasm",
    "hono",
    "postgres",
    "pg",
    "drizzle-orm",
    "@upstash/redis",
  ];
  const when = `Measured on ${new Date().toISOString().slice(0, 10)} on ${cpus().length} cores of ${
    cpus()[0]!.model
  }`;
  const versions = packages.map((name) =>
    name.endsWith("-3")
      ? devDependencies[name].slice(4).replace("@", " ")
      : `${name} ${devDependencies[name]}`
  );
  const machine =
    `${when} with ${Math.round(totalmem() / 2 ** 30)} GiB, shared by client and servers. ` +
    `Deno ${[Deno.version.deno, ...servers, ...versions].join(", ")}.`;
  const page = new URL("docs/performance.md", root);
  const text = (await Deno.readTextFile(page))
    .replace(/(?<=<!-- figures -->).*(?=<!-- end -->)/s, (old) => {
      const [head, ...kept] = isWhole ? [`\n\n${machine}\n\n`] : old.split(/^(?=### )/m);
      const fresh = sections.map((section) => `${table(section, isWhole ? "" : `${when}.\n\n`)}\n`);
      const byTitle = new Map([...kept, ...fresh].map((text) => [text.split("\n")[0], text]));
      return [head, ...byTitle.values()].join("");
    });
  await Deno.writeTextFile(page, text);
  const panels = sections[0]?.chart;
  if (panels) await Deno.writeTextFile(new URL("docs/images/performance.svg", root), chart(panels));
}
