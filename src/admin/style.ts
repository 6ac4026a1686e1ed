import { PARTS_STYLE } from "./parts/style.ts";

export const STYLE: string = `${PARTS_STYLE}
:root {
  color-scheme: light dark;
  --page: #f6f7f9; --card: #fff; --line: #dde1e7; --edge: #858d99; --text: #1b2028; --soft: #565f6d;
  --accent: #2854b8; --on-accent: #fff; --tint: #eaeffb;
  --good: #14663a; --good-tint: #e5f5ec; --bad: #a8231c; --bad-tint: #fcecea;
  --warn: #6b4a00; --warn-tint: #fdf3d7;
  font: 15px/1.5 Inter, system-ui, sans-serif;
}
@media (prefers-color-scheme: dark) {
  :root {
    --page: #14171c; --card: #1c2027; --line: #313742; --edge: #737c8a; --text: #e6e9ee; --soft: #a5adba;
    --accent: #97b6ff; --on-accent: #10192e; --tint: #232d42;
    --good: #86dba9; --good-tint: #182e23; --bad: #ffa69e; --bad-tint: #38201f;
    --warn: #f3d283; --warn-tint: #352c14;
  }
}
* { box-sizing: border-box; }
body { margin: 0; min-height: 100vh; display: grid; grid-template-columns: 13.5rem minmax(0, 1fr);
  background: var(--page); color: var(--text); overflow-wrap: anywhere; }
a { color: var(--accent); text-underline-offset: .15em; }
:focus-visible { outline: 2px solid var(--accent); outline-offset: 2px; }
h1 { margin: 0; font-size: 1.6rem; line-height: 1.25; letter-spacing: -.01em; }
h2 { margin: 0; font-size: 1.05rem; }
code, pre { font: .9em ui-monospace, monospace; }
pre { margin: 0; white-space: pre-wrap; }
small, .soft { color: var(--soft); }
.skip, .unseen { position: absolute; left: -999rem; }
.skip:focus { left: 1rem; top: 1rem; padding: .5rem 1rem; background: var(--card); }

.sidebar { padding: 1.25rem .75rem; background: var(--card); border-right: 1px solid var(--line); }
.sidebar ul { margin: 1rem 0; padding: 0; list-style: none; }
.sidebar a { display: block; padding: .4rem .75rem; border-radius: .4rem; color: inherit; text-decoration: none; }
.sidebar a:hover, .sidebar li [aria-current] { background: var(--tint); color: var(--accent); }
.sidebar .brand { font-size: 1.1rem; font-weight: 700; }
.sidebar .tenant { margin: 0; padding: 0 .75rem; font-weight: 600; color: var(--soft); }
.sidebar .back { font-size: .9rem; color: var(--accent); }
.sidebar .viewer { padding-top: .75rem; font-size: .85rem; color: var(--soft); }
main { max-width: 72rem; padding: 1.25rem 2rem 4rem; }
.crumbs ol { display: flex; flex-wrap: wrap; min-height: 1.4rem; margin: 0 0 .75rem; padding: 0; list-style: none; font-size: .9rem; }
.crumbs li + li::before { content: "/"; padding: 0 .5rem; color: var(--soft); }
.heading, .actions { display: flex; flex-wrap: wrap; align-items: center; gap: .5rem; }
.heading { margin-bottom: 1rem; }
.heading > .actions { margin-left: auto; }

.card { margin-bottom: 1rem; padding: 1.1rem 1.25rem; background: var(--card); border: 1px solid var(--line); border-radius: .6rem; }
.card > :first-child { margin-top: 0; }
.card > :last-child { margin-bottom: 0; }
.card .heading { margin-bottom: .6rem; }
.cards { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(17rem, 100%), 1fr)); gap: 0 1rem; }
.empty { padding: 1.25rem; text-align: center; color: var(--soft); }
.facts { display: grid; grid-template-columns: minmax(6rem, 10rem) minmax(0, 1fr); gap: .4rem 1rem; margin: 0; }
.facts dt { color: var(--soft); }
.facts dd { margin: 0; white-space: pre-wrap; }
.badge { display: inline-block; margin-right: .25rem; padding: 0 .5rem; border-radius: 1rem; background: var(--tint); font-size: .85rem; }
.good { background: var(--good-tint); color: var(--good); }
.bad { background: var(--bad-tint); color: var(--bad); }
.messages { margin: 0; padding: 0; list-style: none; }
.messages li, .notice, .errorlist.nonfield { margin: 0 0 1rem; padding: .7rem 1rem; border-radius: .5rem; }
.messages li, .notice:not(.good, .bad) { background: var(--tint); }
.messages .warning, .notice.notice.warning { background: var(--warn-tint); color: var(--warn); }
.notice ul { margin: .25rem 0 0; }
.messages .success { background: var(--good-tint); color: var(--good); }

.scroll { position: relative; overflow-x: auto; }
table { width: 100%; border-collapse: collapse; }
th, td { padding: .55rem .75rem .55rem 0; text-align: left; vertical-align: top; }
th { font-size: .85rem; font-weight: 600; color: var(--soft); white-space: nowrap; }
td { max-width: 24rem; border-top: 1px solid var(--line); overflow-wrap: break-word; }
td time, td .actions a { white-space: nowrap; }
.line { display: block; }
.chips { display: flex; flex-wrap: wrap; gap: .25rem; }
.chips a { margin: 0; padding: .1rem .55rem; text-decoration: none; }
.chips a:hover { text-decoration: underline; }
.postern-note { color: var(--soft); }
.matrix :is(td, th + th) { padding: .45rem .5rem; text-align: center; }
.matrix tbody th { position: sticky; left: 0; padding-block: .45rem; border-top: 1px solid var(--line); background: var(--card);
  font-size: inherit; font-weight: 400; color: inherit; }
.matrix tbody tr:hover > * { background: var(--tint); }
.yes { font-weight: 700; color: var(--good); }
td .actions { flex-wrap: nowrap; justify-content: end; gap: 1rem; }
.pagination, .periods { display: flex; flex-wrap: wrap; gap: .5rem 1rem; margin: .75rem 0 0; padding: 0; list-style: none; }
.periods { margin: 0 0 .5rem; }

.tree, .tree ul, .steps ul { margin: 0; padding: 0; list-style: none; }
.tree ul, .steps ul ul { margin-left: .45rem; padding-left: 1.1rem; border-left: 1px solid var(--line); }
.tree li { position: relative; }
.tree .node { display: block; padding: .3rem 0 .3rem 1.7rem; }
.tree summary { position: absolute; top: .3rem; left: 0; width: 1.6rem; cursor: pointer; color: var(--soft); }
.steps { margin: 0; padding-left: 1.5rem; }
.steps > li { margin: .75rem 0; }
.steps li li { margin: .4rem 0; }
.steps p, .steps .facts { margin: .4rem 0; }
.facts + p { padding-top: .75rem; }
.card form > p:first-of-type { margin-top: .25rem; }

.button, button { display: inline-block; padding: .4rem .9rem; border: 1px solid var(--line); border-radius: .4rem;
  background: var(--card); color: inherit; font: inherit; text-decoration: none; white-space: nowrap; cursor: pointer; }
.button:hover { background: var(--tint); }
button { border-color: transparent; background: var(--accent); color: var(--on-accent); }
.button.primary { border-color: transparent; background: var(--accent); color: var(--on-accent); }
button.quiet { border-color: var(--line); background: var(--card); color: inherit; }
button.quiet:hover { background: var(--tint); }
form h2 { margin: 1.25rem 0 .25rem; }
summary { cursor: pointer; }
.plain { min-width: 0; margin-inline: 0; padding: 0; border: 0; }
.boxes { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(14rem, 100%), 1fr)); gap: .75rem; margin: .25rem 0 .75rem; }
.boxes fieldset { margin: 0; padding: .4rem .9rem .6rem; border: 1px solid var(--line); border-radius: .5rem; }
.boxes legend { padding: 0 .3rem; color: var(--soft); }
.boxes label { display: block; padding: .15rem 0; }
button.danger { background: var(--bad); }
input:not([type=checkbox], [type=radio]), select, textarea { width: min(100%, 32rem); min-height: 2.4rem; padding: .4rem .6rem;
  border: 1px solid var(--edge); border-radius: .4rem; background: var(--card); color: inherit; font: inherit; }
input:not([type=checkbox], [type=radio]), select:not([multiple]) { height: 2.4rem; }
input[type=checkbox], input[type=radio] { width: 1rem; height: 1rem; margin: 0 .4rem 0 0; vertical-align: -.15rem; accent-color: var(--accent); }
.form-field { margin-bottom: 1rem; }
.form-field > label:not(.check-label), .form-field__label { display: block; margin-bottom: .2rem; font-weight: 600; }
.form-field [role] { display: flex; flex-wrap: wrap; gap: .35rem 1.5rem; }
.form-field [role]:has(> :nth-child(9)) { display: block; columns: 16rem; }
.form-field [role] label { display: block; padding: .15rem 0; }
.form-field__help { margin-top: .2rem; font-size: .85rem; color: var(--soft); }
.form-field [aria-invalid] { border-color: var(--bad); }
.errorlist { margin: 0 0 .2rem; padding: 0; list-style: none; color: var(--bad); }
.errorlist.nonfield { background: var(--bad-tint); }
.filters { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(10rem, 100%), 1fr)); align-items: start; gap: .75rem; }
.filters > [role=alert] { grid-column: 1 / -1; }
.filters .form-field { display: flex; flex-direction: column; margin: 0; font-size: .9rem; }
.filters .form-field > :is(.errorlist, [role=alert]) { order: 1; }
.filters .form-field :is(input, select) { width: 100%; }
.filters > .actions { margin-top: 1.55rem; }
.filters :is(button, .button) { min-height: 2.4rem; }

@media (max-width: 46rem) {
  body { display: block; }
  .sidebar { padding: .5rem; border-right: 0; border-bottom: 1px solid var(--line); }
  .sidebar ul { display: flex; flex-wrap: wrap; margin: 0; }
  .sidebar :is(.back, .viewer) { display: inline-block; padding-top: .25rem; }
  main { padding: 1rem; }
  .card { padding: .85rem; }
  .filters { grid-template-columns: repeat(auto-fit, minmax(9rem, 1fr)); }
  .filters > .actions { grid-column: 1 / -1; margin: 0; }
  main > .heading > .actions { margin-left: 0; }
  button.quiet { padding-inline: .6rem; }
  .matrix { font-size: .85rem; }
  .matrix tbody th { min-width: 6.5rem; white-space: normal; overflow-wrap: normal; }
  .matrix :is(td, th + th) { padding-inline: .2rem; }
  table:not(.matrix) thead { position: absolute; left: -999rem; }
  table:not(.matrix), table:not(.matrix) :is(tbody, tr) { display: block; }
  table:not(.matrix) tr { padding: .5rem 0; border-top: 1px solid var(--line); }
  td[data-label] { display: flex; gap: .75rem; max-width: none; padding: .15rem 0; border: 0; overflow-wrap: anywhere; }
  td[data-label]::before { content: attr(data-label); flex: 0 0 5.5rem; color: var(--soft); }
  td[data-label]:has(> div:empty) { display: none; }
  .facts { grid-template-columns: 6.5rem minmax(0, 1fr); }
}
`;
