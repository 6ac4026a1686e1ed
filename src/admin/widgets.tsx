/** @jsxRuntime automatic */
/** @jsxImportSource hono/jsx */
/* The pieces that the console's pages are made of. */
import { type Listing, Paginate } from "../../mod.ts";
import type { ConsoleRequest } from "./console_request.ts";
import type { Child, Markup } from "./peer_types.ts";

export function Card(
  { title, actions, children }: { title?: string; actions?: Child; children?: Child },
): Markup {
  return (
    <section class="card">
      {title && (
        <div class="heading">
          <h2>{title}</h2>
          <div class="actions">{actions}</div>
        </div>
      )}
      {children}
    </section>
  );
}

export function Button(
  { href, primary, children }: { href: string; primary?: boolean; children: Child },
): Markup {
  return <a class={primary ? "button primary" : "button"} href={href}>{children}</a>;
}

export function Empty({ children }: { children: Child }): Markup {
  return <p class="empty">{children}</p>;
}

export function Badges({ items }: { items: readonly string[] }): Markup {
  return <>{items.map((item) => <span key={item} class="badge">{item}</span>)}</>;
}

/** Names and values. Those without a value are left out. */
export function Facts({ items }: { items: Readonly<Record<string, Child>> }): Markup {
  return (
    <dl class="facts">
      {Object.entries(items).filter(([, value]) => value).map(([name, value]) => (
        <>
          <dt>{name}</dt>
          <dd>{value}</dd>
        </>
      ))}
    </dl>
  );
}

export function Json({ value }: { value: unknown }): Markup {
  return <pre>{JSON.stringify(value, null, 2)}</pre>;
}

export function Time({ request, at }: { request: ConsoleRequest; at: Date }): Markup {
  const { date, time } = request.zone.at(at);
  return <time datetime={at.toISOString()}>{date} {time}</time>;
}

export function Expiry({ request, at }: { request: ConsoleRequest; at: Date | null }): Markup {
  if (!at) return <span class="soft">Never</span>;
  return (
    <>
      <Time request={request} at={at} />{" "}
      {request.isPast(at) && <span class="badge bad">Expired</span>}
    </>
  );
}

export interface TableProps<T> {
  readonly request: ConsoleRequest;
  readonly label: string;
  readonly listing: Listing<T>;
  /** Cells by heading. The column "Actions" holds links. */
  readonly columns: Readonly<Record<string, (item: T) => Child>>;
  readonly empty: Child;
  /** The cursor's query parameter. */
  readonly parameter?: string;
}

export function Table<T>(
  { request, label, listing, columns, empty, parameter }: TableProps<T>,
): Markup {
  const cells = Object.entries(columns);
  return (
    <>
      {listing.items.length === 0
        ? <Empty>{empty}</Empty>
        : (
          <div class="scroll" tabindex={0} role="group" aria-label={label}>
            <table>
              <thead>
                <tr>
                  {cells.map(([name]) => (
                    <th key={name}>
                      <span class={name === "Actions" ? "unseen" : undefined}>{name}</span>
                    </th>
                  ))}
                </tr>
              </thead>
              <tbody>
                {listing.items.map((item, index) => (
                  <tr key={index}>
                    {cells.map(([name, cell]) => (
                      <td key={name} data-label={name === "Actions" ? "" : name}>
                        <div class={name === "Actions" ? "actions" : undefined}>{cell(item)}</div>
                      </td>
                    ))}
                  </tr>
                ))}
              </tbody>
            </table>
          </div>
        )}
      <Paginate
        page={listing}
        url={request.c.req.url}
        parameter={parameter}
        labels={{ navigation: `Pages of ${label}` }}
      />
    </>
  );
}
