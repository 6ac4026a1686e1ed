/* A list through Postern, against the best of the ways to write it by hand. */
import { expectSame, type Figure, race, repeating, within } from "./measure.ts";

export type List<Person> = (person: Person) => unknown;

/** A form that takes seconds would use up the run, so it is checked once and not raced. */
async function worthRacing<Person>(
  work: string,
  lists: Record<string, List<Person>>,
  person: Person,
) {
  const answers: Record<string, unknown> = {};
  const times: Record<string, number> = {};
  for (const [name, list] of Object.entries(lists)) {
    const start = performance.now();
    answers[name] = await list(person);
    times[name] = performance.now() - start;
  }
  expectSame(work, answers);
  if ((answers.Postern as unknown[]).length === 0) throw new Error(`${work}: there are no rows`);
  const { Postern: _, ...byHand } = times;
  const limit = Math.max(500, 3 * Math.min(...Object.values(byHand)));
  return Object.entries(lists).filter(([name]) => !(byHand[name]! > limit));
}

export async function compare<Person>(
  work: string,
  lists: Record<string, List<Person>>,
  people: readonly Person[],
  atMost = 3,
): Promise<Figure> {
  const kept = await worthRacing(work, lists, people[0]!);
  const { Postern, ...byHand } = await race(
    Object.fromEntries(
      kept.map(([name, list]) => [name, repeating((turn) => list(people[turn % people.length]!))]),
    ),
    { rounds: 9, roundMs: 25 },
  );
  const [form, best] = Object.entries(byHand).sort(([, a], [, b]) => a - b)[0]!;
  return within(work, Postern!, form, best, atMost);
}

export function summary(figures: readonly Figure[]): Figure[] {
  const mean = figures.reduce((product, { ratio }) => product * ratio!, 1) ** (1 / figures.length);
  const worst = figures.toSorted((a, b) => b.ratio! - a.ratio!)[0]!;
  return [
    { work: `geometric mean of ${figures.length} lists`, measured: "", ratio: mean, atMost: 1.5 },
    { ...worst, work: `the worst (${worst.work})` },
  ];
}
