import { cpus, totalmem } from "node:os";
import { duration, type Figure, type Section, times, unitOf } from "./measure.ts";
import { renewRows } from "./page.ts";

const root = new URL("../", import.meta.url);

function row(figure: Figure): string {
  const { work, measured, against = "", ratio, atLeast, atMost, goal } = figure;
  const bound = atLeast ? `at least ${times(atLeast)}` : atMost ? `at most ${times(atMost)}` : "";
  const missed = goal ? !goal.met : ratio! < (atLeast ?? 0) || ratio! > (atMost ?? Infinity);
  const target = (goal?.text ?? bound) + (missed ? ": **missed**" : "");
  const result = ratio === undefined ? "" : `${times(ratio)} the ${unitOf(figure)}`;
  return `| ${[work, measured, against, result, target].join(" | ")} |`;
}

export function table({ title, figures }: Section): string {
  const head = "| Work | Postern | Against | Ratio | Target |\n| --- | --- | --- | --- | --- |";
  return `### ${title}\n\n${head}\n${figures.map(row).join("\n")}\n`;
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
 * Renews the rows of docs/performance.md that were measured, and its chart. Only a whole run renews
 * what the page says of the machine, so a row from another machine names its own.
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
  const processor = `${cpus().length} cores of ${cpus()[0]!.model}`;
  const versions = packages.map((name) =>
    name.endsWith("-3")
      ? devDependencies[name].slice(4).replace("@", " ")
      : `${name} ${devDependencies[name]}`
  );
  const machine =
    `The machine has ${processor} with ${
      Math.round(totalmem() / 2 ** 30)
    } GiB, shared by client and servers. ` +
    `Deno ${[Deno.version.deno, ...servers, ...versions].join(", ")}.`;
  const page = new URL("docs/performance.md", root);
  const old = await Deno.readTextFile(page);
  const text = isWhole
    ? old.replace(/(?<=<!-- machine -->).*(?=<!-- end -->)/s, `\n\n${machine}\n\n`)
    : old;
  const today = new Date().toISOString().slice(0, 10);
  const isSameMachine = text.replace(/\s+/g, " ").includes(`has ${processor} with`);
  await Deno.writeTextFile(
    page,
    renewRows(text, sections, isSameMachine ? today : `${today}, on ${processor}`),
  );
  const panels = sections[0]?.chart;
  if (panels) await Deno.writeTextFile(new URL("docs/images/performance.svg", root), chart(panels));
}
