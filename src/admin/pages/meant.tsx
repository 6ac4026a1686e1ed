/** @jsxRuntime automatic */
/** @jsxImportSource hono/jsx */
import type { ConsoleRequest } from "../console_request.ts";
import type { Child } from "../peer_types.ts";
import { identify, nameOfPerson, type Person } from "../people.ts";

/* A person named in a filter. */

export interface Meant {
  /** Whom to filter by: the text itself, if it singles out nobody. */
  readonly id: string;
  readonly known: boolean;
  readonly several?: boolean;
  /** Says who was taken, or offers the choice. */
  readonly notice: Child;
}

export async function whoIsMeant(
  request: ConsoleRequest,
  parameter: string,
  text: string,
): Promise<Meant> {
  const found = await identify(request.people, text);
  const options = "id" in found ? [found] : found.options;
  const named = (one: Person) => nameOfPerson(one) + (one.email ? ` (${one.email})` : "");
  if (options.length === 1) {
    const id = `${options[0]!.id}`;
    return {
      id,
      known: true,
      notice: id !== text && <p class="notice">Showing {named(options[0]!)}.</p>,
    };
  }
  const choose = ({ id }: Person) => {
    const query = new URL(request.c.req.url).searchParams;
    query.set(parameter, `${id}`);
    return `?${query}`;
  };
  const notice = options.length === 0
    ? <p class="notice warning">Nobody is known as “{text}”, so it is taken for an id.</p>
    : (
      <div class="notice warning">
        Several people match “{text}”. Choose one:
        <ul>
          {options.map((one) => (
            <li key={one.id}>
              <a href={choose(one)}>{named(one)}</a>
            </li>
          ))}
        </ul>
      </div>
    );
  return { id: text, known: false, several: options.length > 0, notice };
}
