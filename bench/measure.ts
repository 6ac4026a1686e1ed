/** Does its work `count` times. Each has a loop of its own, so that none pays for a shared call site. */
export type Contender = (count: number) => unknown;

/** One line of the report. */
export interface Figure {
  readonly work: string;
  readonly measured: string;
  readonly against?: string;
  /** A ratio, and what it should be. */
  readonly ratio?: number;
  readonly atLeast?: number;
  readonly atMost?: number;
  /** Whether the ratio is of times. It is if there is an `atMost`, and otherwise of rates. */
  readonly ofTimes?: boolean;
  /** A target that is not a ratio. */
  readonly goal?: { readonly text: string; readonly met: boolean };
}

export interface Section {
  readonly title: string;
  readonly figures: readonly Figure[];
  /** Nanoseconds by work and library, for the chart. */
  readonly chart?: Readonly<Record<string, Readonly<Record<string, number>>>>;
}

export function median(values: readonly number[]): number {
  return values.toSorted((a, b) => a - b)[values.length >> 1]!;
}

async function time(contender: Contender, count: number): Promise<number> {
  const start = performance.now();
  await contender(count);
  return performance.now() - start;
}

/** The median nanoseconds for one piece of each contender's work, over interleaved rounds. */
export async function race<Name extends string>(
  contenders: Record<Name, Contender>,
  { rounds = 15, roundMs = 60 } = {},
): Promise<Record<Name, number>> {
  const runs = [];
  for (const [name, contender] of Object.entries<Contender>(contenders)) {
    // Growing the count until a round is long enough also warms the code up.
    let count = 1;
    while (await time(contender, count) < roundMs || await time(contender, count) < roundMs) {
      count *= 2;
    }
    runs.push({ name, contender, count, samples: [] as number[] });
  }
  for (let round = 0; round < rounds; round++) {
    for (const { contender, count, samples } of round % 2 ? runs : runs.toReversed()) {
      samples.push(await time(contender, count) * 1e6 / count);
    }
  }
  return Object.fromEntries(runs.map(({ name, samples }) => [name, median(samples)])) as Record<
    Name,
    number
  >;
}

/** A contender for work that is slow enough to share a loop. */
export function repeating(work: (turn: number) => unknown): Contender {
  let turn = 0;
  return async (count) => {
    for (let index = 0; index < count; index++) await work(turn++);
  };
}

export function duration(ns: number): string {
  const [unit, size] = ns < 1e3 ? ["ns", 1] : ns < 1e6 ? ["µs", 1e3] : ["ms", 1e6];
  return `${Number((ns / size).toPrecision(3))} ${unit}`;
}

export function times(ratio: number): string {
  return `${Number(ratio.toPrecision(ratio < 1 ? 2 : 3)).toLocaleString("en")}×`;
}

/** What a figure's ratio compares. */
export function unitOf({ atMost, ofTimes }: Figure): "time" | "rate" {
  return atMost || ofTimes ? "time" : "rate";
}

/** A time beside another, of which it should be at most `atMost` times. */
export function within(
  work: string,
  ns: number,
  other: string,
  otherNs: number,
  atMost?: number,
): Figure {
  return {
    work,
    measured: duration(ns),
    against: `${other}: ${duration(otherNs)}`,
    ratio: ns / otherNs,
    ofTimes: true,
    atMost,
  };
}

export function expectSame(what: string, answers: Readonly<Record<string, unknown>>): void {
  const texts = Object.entries(answers).map(([name, answer]) =>
    [name, JSON.stringify(answer)] as const
  );
  const odd = texts.find(([, text]) => text !== texts[0]![1]);
  if (odd) throw new Error(`${what}: ${odd[0]} and ${texts[0]![0]} give different answers`);
}

/** The same pseudo-random whole number below `limit` for the same two arguments. */
export function scatter(index: number, salt: number, limit: number): number {
  let hash = Math.imul(index + 1, 0x9e3779b1) ^ Math.imul(salt + 1, 0x85ebca6b);
  hash = Math.imul(hash ^ hash >>> 15, 0x2c1b3c6d);
  hash = Math.imul(hash ^ hash >>> 13, 0x297a2d39);
  return ((hash ^ hash >>> 16) >>> 0) % limit;
}

export function range(length: number): number[] {
  return Array.from({ length }, (_, index) => index);
}

/** Live heap, in bytes. */
export function heap(): number {
  (globalThis as unknown as { gc(): void }).gc();
  return Deno.memoryUsage().heapUsed;
}

export function megabytes(bytes: number): string {
  return `${(bytes / 1e6).toFixed(1)} MB`;
}

/** What a program prints. */
export async function output(command: string, args: string[]): Promise<string> {
  const options = { args, env: { NO_COLOR: "1" } };
  const { success, stdout, stderr } = await new Deno.Command(command, options).output();
  if (!success) throw new Error(`${command} failed: ${new TextDecoder().decode(stderr)}`);
  return new TextDecoder().decode(stdout);
}
