import { type ResourceEntry, toWords } from "../policy/mod.ts";

/** Actions whose object is not what the verb acts on. */
const PHRASES = new Map([["invite", "invite people to"], ["audit", "see the history of"]]);

/** What an action does, as the words that come before its object: "see the budget of". */
export function phraseOf(resource: ResourceEntry | undefined, action: string): string {
  const words = toWords(action).toLowerCase();
  // An action with the name of the field that it guards is a noun.
  const { view, change } = resource?.restrictions.get(action) ?? {};
  const name = `${resource?.name}.${action}`;
  const verbs = [view === name && "see", change === name && "change"].filter(Boolean);
  return verbs.length > 0 ? `${verbs.join(" and ")} the ${words} of` : PHRASES.get(action) ?? words;
}
