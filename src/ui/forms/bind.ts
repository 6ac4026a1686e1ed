/* Reads a submission into a form, and validates it. */
import type { Context } from "hono";
import type { Submission } from "../../hono/mod.ts";
import { asOutput, isSameValue, type Layout, type Parsed, parseFields } from "../../records/mod.ts";
import type { Row } from "../../storage/mod.ts";
import { Bound } from "./bound_form.ts";
import { toValue } from "./convert.ts";
import { type Locks, withLocks, withoutSecrets } from "./locks.ts";
import { messageFor } from "./messages.ts";
import { Refusal } from "./parse.ts";
import type { FieldSpec } from "./spec.ts";
import { digestsOf, OVERTAKEN, stalenessOf, withStored } from "./stale.ts";
import { EDITABLE_FIELD, initialTexts, offsetField, type Use, VERSION_FIELD } from "./state.ts";

function isSimple(value: unknown): boolean {
  return value === null || typeof value !== "object";
}

function checkSent(values: readonly unknown[]): Refusal | undefined {
  if (!values.every(isSimple)) {
    return new Refusal("Send a plain value here, not a file or an object.");
  }
  if (
    values.some((value) => typeof value === "number" && Math.abs(value) > Number.MAX_SAFE_INTEGER)
  ) {
    return new Refusal("JSON cannot carry so large a number exactly. Send it as a string.");
  }
}

function textsOf(submission: Submission, name: string): string[] {
  return submission.values(name).filter(isSimple).map((value) => `${value ?? ""}`);
}

function read(form: Bound, spec: FieldSpec, submission: Submission): unknown {
  const { name } = spec;
  return checkSent(submission.values(name)) ??
    toValue(spec, submission.omits(name) ? undefined : textsOf(submission, name), {
      zone: form.use.zone,
      choices: form.choicesOf(spec),
      offset: textsOf(submission, offsetField(name))[0],
    });
}

/** Whether what was sent for a field, if anything, is what the form shows for this object. */
function isUnchanged(form: Bound, spec: FieldSpec, submission: Submission, object: Row): boolean {
  if (spec.lock && !submission.has(spec.name)) return true;
  // Any comparison would let a value that is never shown be guessed.
  if (spec.lock === "hidden" || checkSent(submission.values(spec.name))) return false;
  const spelling = (texts: readonly string[]) => JSON.stringify(texts.filter(Boolean).sort());
  const sent = spelling(textsOf(submission, spec.name));
  if (spec.widget === "password") return sent === "[]";
  if (sent === spelling(initialTexts([spec], object, form.use.zone).get(spec.name)!)) return true;
  const value = read(form, spec, submission);
  const stored = object[spec.name] ?? (spec.widget === "checkbox" ? false : null);
  return !(value instanceof Refusal) && isSameValue(value, stored);
}

/**
 * Also locks what was locked when the page was made. The browser sent nothing for such a field,
 * which would clear it if the user has gained the permission since.
 */
function asShown(locks: Locks, submission: Submission): Locks {
  const [list] = textsOf(submission, EDITABLE_FIELD);
  if (list === undefined) return locks;
  const editable = list.split(" ");
  const unseen = locks.restricted
    .filter((name) => !editable.includes(encodeURIComponent(name)) && !submission.has(name));
  return { ...locks, locked: [...locks.locked, ...unseen] };
}

/** Runs the schemas of the open fields, and then the checks that span them and the locked ones. */
async function parseAround(layout: Layout, form: Bound, locks: Locks): Promise<Parsed> {
  const { parts } = layout;
  const open = form.specs.filter(({ lock }) => !lock).map(({ name }) => name);
  const kept: Row = {};
  for (const { name, lock, layout: { anatomy } } of form.specs) {
    if (!lock) continue;
    // A new row gets the default of a field that is left out.
    const fresh = locks.isNew && locks.object[name] === undefined && parts &&
      await parts.field(name)({});
    const value = fresh && fresh.issues.length === 0 ? fresh.output[name] : locks.object[name];
    if (asOutput(anatomy, value) !== undefined) kept[name] = asOutput(anatomy, value);
  }
  const discreet = ({ output, issues }: Parsed): Parsed => ({
    output: Object.fromEntries(Object.entries(output).filter(([name]) => open.includes(name))),
    issues: issues.map(({ field, message }) => ({
      field,
      message: withoutSecrets(message, locks.hidden.map((name) => kept[name])),
    })),
  });
  if (!parts) return discreet(await layout.whole({ ...form.input, ...kept }, messageFor));
  const parsed = await parseFields(parts, open, form.input, messageFor);
  if (parsed.issues.length > 0 || !parts.checks) return parsed;
  const { issues } = await parts.checks({ ...parsed.output, ...kept }, messageFor);
  return discreet({ output: parsed.output, issues });
}

/** Saving then keeps what is stored. */
function leaveOut(form: Bound, { name }: FieldSpec): void {
  form.silent.add(name);
  delete form.input[name];
  delete form.output?.[name];
}

/** A form that chooses the parent must not carry a value to where the user may not set it. */
async function checkMove(form: Bound, submission: Submission, locks: Locks): Promise<void> {
  const output = form.output!;
  const chosen = form.specs.filter(({ name }) => !form.silent.has(name));
  const locked = await locks.lockedAfter(
    Object.fromEntries(chosen.map(({ name }) => [name, output[name]])),
  );
  for (const spec of form.specs.filter(({ name, lock }) => !lock && locked.includes(name))) {
    if (!form.silent.has(spec.name) && !isUnchanged(form, spec, submission, locks.object)) {
      form.addError(spec.name, "You cannot set this in the place that you chose.");
    }
    leaveOut(form, spec);
  }
}

export async function bind(
  c: Context,
  layout: Layout,
  declared: readonly FieldSpec[],
  use: Use,
  submission: Submission,
  current?: Locks,
): Promise<Bound> {
  const locks = current && asShown(current, submission);
  const specs = locks ? withLocks(declared, locks) : declared;
  const open = specs.filter(({ lock }) => !lock);
  const locked = specs.filter(({ lock }) => lock);
  const texts = initialTexts(locked, locks?.object ?? {}, use.zone);
  for (const name of [VERSION_FIELD, ...open.flatMap(({ name }) => [name, offsetField(name)])]) {
    texts.set(name, textsOf(submission, name));
  }
  const form = new Bound(c, specs, use, texts, submission, locks);
  const refused = new Set<unknown>();
  const secrets = new Map<unknown, string[]>();
  for (const spec of open) {
    const { name } = spec;
    const password = spec.widget === "password";
    if (submission.omits(name) || (password && !texts.get(name)!.some(Boolean))) {
      form.silent.add(name);
    }
    // Postern cannot word the messages of a library that it does not know.
    if (password && !layout.parts) secrets.set(name, texts.get(name)!);
    const value = read(form, spec, submission);
    if (value instanceof Refusal) {
      form.addError(name, value.message);
      refused.add(name);
    } else if (value !== undefined) {
      form.input[name] = value;
    }
  }
  for (const spec of locked) {
    form.silent.add(spec.name);
    if (isUnchanged(form, spec, submission, locks!.object)) continue;
    form.addError(spec.name, `You do not have permission to change this.`);
  }
  const { output, issues } = locked.length > 0
    ? await parseAround(layout, form, locks!)
    : await layout.whole(form.input, messageFor);
  for (const { field, message } of issues) {
    if (!refused.has(field)) {
      form.addError(field, withoutSecrets(message, secrets.get(field) ?? []));
    }
  }
  form.output = output;
  if (locks && form.valid) await checkMove(form, submission, locks);
  return form;
}

/** Binds a resource's form, and keeps what others have changed since its page was shown. */
export async function bindStored(
  c: Context,
  layout: Layout,
  declared: readonly FieldSpec[],
  use: Use,
  submission: Submission,
  locks: Locks,
): Promise<Bound> {
  if (locks.isNew) return await bind(c, layout, declared, use, submission, locks);
  const specs = withLocks(declared, asShown(locks, submission));
  const stored = await digestsOf(specs, locks.object, use.zone);
  const sent = (name: string) => textsOf(submission, name);
  const present = specs.filter(({ name }) => !submission.omits(name));
  const { untouched, contested } = await stalenessOf(present, stored, sent, use.zone);
  const merged = withStored(submission, untouched, locks.object, use.zone);
  const form = await bind(c, layout, declared, use, merged, locks);
  for (const spec of untouched) leaveOut(form, spec);
  for (const { name } of contested) form.addError(name, OVERTAKEN);
  // The user has now been told, so the record's version must not refuse them once more.
  if (contested.length > 0 && typeof locks.object.version === "number") {
    form.version = locks.object.version;
  }
  form.shown = `${stored}`;
  return form;
}
