import { deleteCookie, getSignedCookie, setSignedCookie } from "hono/cookie";
import { checkKeys, checkList, fromBase64Url, invalid, show, toBase64Url } from "../support/mod.ts";
import { LEVELS, type Message, type MessageLevel } from "./message.ts";
import type { Context, Markup, MiddlewareHandler } from "./peer_types.ts";
import { isAjax } from "./request.ts";
import { cookieFor, keyFor, type Secret } from "./signing.ts";
import { testHookOf } from "./test_hook.ts";

const COOKIE = "postern_messages";
/** Browsers drop a cookie over 4,096 bytes, name and signature included. */
const MAX_COOKIE_LENGTH = 3800;
const MAX_STORED_TEXT = 600;

const queues = new WeakMap<Context, Message[]>();

function queueOf(c: Context): Message[] {
  const queue = queues.get(c);
  if (!queue) throw invalid("Messages need their middleware: app.use(messages({ secret }))");
  return queue;
}

function shortened(message: Message): Message {
  if (message.text.length <= MAX_STORED_TEXT) return message;
  // Markup that is cut in the middle is no longer markup.
  const text = message.safe ? message.text.replace(/<[^<>]*>/g, "") : message.text;
  return { ...message, text: `${text.slice(0, MAX_STORED_TEXT)}…`, safe: false };
}

/** Keeps the newest messages that fit in a cookie, and says how many did not. */
function encode(all: readonly Message[]): string {
  const pack = (list: readonly Message[]) =>
    toBase64Url(
      JSON.stringify(list.map(({ level, text, tags, safe }) => [level, text, tags, +safe])),
    );
  const whole = all.length < 100 && pack(all);
  if (whole && whole.length <= MAX_COOKIE_LENGTH) return whole;
  for (let dropped = Math.max(all.length - 100, 0);; dropped++) {
    const text = `${dropped} earlier message(s) did not fit here.`;
    const notice: Message[] = dropped > 0
      ? [{ level: "warning", text, tags: [], safe: false }]
      : [];
    const packed = pack([...notice, ...all.slice(dropped).map(shortened)]);
    if (packed.length <= MAX_COOKIE_LENGTH) return packed;
  }
}

function decode(value: string): Message[] {
  const list: [MessageLevel, string, string[], number][] = JSON.parse(fromBase64Url(value));
  return list.map(([level, text, tags, safe]) => ({ level, text, tags, safe: safe === 1 }));
}

/**
 * Middleware for one-time messages. Those that a page request does not show wait in a signed
 * cookie. Those of an AJAX request stay in memory, so parallel requests never take each other's.
 */
export function messages(options: { readonly secret: Secret }): MiddlewareHandler {
  checkKeys(options, ["secret"], "set up messages");
  const keyOf = keyFor(options.secret, "messages");
  return async function messages(c, next) {
    if (queues.has(c)) return await next();
    const queue: Message[] = [];
    queues.set(c, queue);
    if (isAjax(c)) return await next();

    const [name, cookie] = cookieFor(c, COOKIE);
    const value = await getSignedCookie(c, keyOf(c), name);
    const arrived = value ? decode(value) : [];
    queue.push(...arrived);
    await next();
    if (queue.length === 0) {
      if (value !== undefined) deleteCookie(c, name, cookie);
    } else if (queue.at(-1) !== arrived.at(-1)) {
      await setSignedCookie(c, name, encode(queue), keyOf(c), cookie);
    }
  };
}

/** Adds a message. Its text is escaped when shown, unless it comes from Hono's `raw`, or `html` with nothing async in it. */
export function addMessage(
  c: Context,
  level: MessageLevel,
  text: string | Markup,
  options: { readonly tags?: readonly string[] } = {},
): void {
  checkKeys(options, ["tags"], "add a message");
  if (!LEVELS.includes(level)) {
    throw invalid(`Invalid level ${show(level)}: expected ${LEVELS.join(", ")}`);
  }
  const marked = text as unknown as { isEscaped?: boolean } | undefined;
  const safe = marked instanceof String && (marked as { isEscaped?: boolean }).isEscaped === true;
  if (!safe && typeof text !== "string") {
    throw invalid(`Invalid message ${show(text)}: expected text`);
  }
  const message = {
    level,
    text: `${text}`,
    tags: checkList(options.tags ?? [], "tags").map(String),
    safe,
  };
  queueOf(c).push(message);
  testHookOf(c)?.messages.push(message);
}

/** The pending messages, oldest first. They are not shown again. */
export function takeMessages(c: Context): Message[] {
  return queueOf(c).splice(0);
}

/** The pending messages, which stay pending. */
export function peekMessages(c: Context): Message[] {
  return [...queueOf(c)];
}

export function hasMessages(c: Context): boolean {
  return (queues.get(c)?.length ?? 0) > 0;
}

/** The CSS classes of a message: its tags, and then its level. */
export function classesOf({ tags, level }: Message): string {
  return [...tags, level].join(" ");
}
