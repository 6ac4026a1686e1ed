export const STYLE = `
:root {
  color-scheme: light dark;
  --page: light-dark(#f5f6f8, #12151a);
  --card: light-dark(#fff, #1b2028);
  --line: light-dark(#dde1e7, #323a47);
  --edge: light-dark(#838c99, #6f7b8c);
  --text: light-dark(#1a1f27, #e7eaef);
  --muted: light-dark(#566070, #a3adbb);
  --accent: light-dark(#3949c4, #a5b1ff);
  --bad: light-dark(#b3261e, #ff9d95);
}
* { box-sizing: border-box; }
body { margin: 0; background: var(--page); color: var(--text); font: 1rem/1.5 system-ui, sans-serif; overflow-wrap: anywhere; }
a { color: var(--accent); text-decoration: none; }
a:hover { text-decoration: underline; }
:focus-visible { outline: 2px solid var(--accent); outline-offset: 2px; }
small, .muted, .postern-note, .form-field_help { color: var(--muted); }

header { display: flex; flex-wrap: wrap; align-items: center; gap: .25rem 1.25rem; padding: .75rem max(1rem, 50% - 24rem); background: var(--card); border-bottom: 1px solid var(--line); }
.brand { margin-right: auto; color: var(--text); font-weight: 700; }
main { max-width: 50rem; margin: 0 auto; padding: 1.5rem 1rem; }
footer { padding: 0 1rem 2rem; font-size: .85rem; text-align: center; }
main:has(.narrow) { max-width: 26rem; }
.heading { display: flex; flex-wrap: wrap; align-items: baseline; gap: .25rem .75rem; margin-bottom: .75rem; }
h1 { margin: 0; font-size: 1.6rem; line-height: 1.25; }
h2 { margin: 0 0 .5rem; font-size: 1.1rem; }
.above { font-size: .9rem; }
.above::before { content: "‹ " / ""; }
.tabs { display: flex; flex-wrap: wrap; gap: 0 1.5rem; margin-bottom: 1rem; border-bottom: 1px solid var(--line); }
.tabs a { margin-bottom: -1px; padding: .5rem 0; color: var(--muted); }
.tabs [aria-current] { border-bottom: 2px solid var(--accent); color: var(--text); font-weight: 600; }
.card { margin-top: 1rem; padding: 1rem 1.25rem; background: var(--card); border: 1px solid var(--line); border-radius: .75rem; }
.badge { padding: 0 .6rem; border: 1px solid var(--edge); border-radius: 1rem; font-size: .85rem; }
.card > p { margin: 0 0 .75rem; }
.card:popover-open { width: min(26rem, 100% - 2rem); margin: auto; color: inherit; }
::backdrop { background: #0007; }
.rows { margin: 0; padding: 0; list-style: none; }
.rows > li { display: flex; flex-wrap: wrap; align-items: center; gap: .25rem .75rem; min-height: 3rem; padding: .4rem 0; }
.rows > li + li { border-top: 1px solid var(--line); }
.rows small { display: block; }
.rows code, .messages .key { font-family: ui-monospace, monospace; user-select: all; }
.grow { flex: 1 1 9rem; }
.grow:has(small > code:only-child) { flex-basis: 16rem; }
s { color: var(--muted); }
.pagination { display: flex; flex-wrap: wrap; justify-content: center; gap: .25rem 1.25rem; margin: .75rem 0; padding: 0; list-style: none; }
.pagination__status { color: var(--muted); }

label { display: block; font-size: .9rem; font-weight: 600; }
input, select, button { min-height: 2.5rem; padding: .35rem .7rem; border: 1px solid var(--edge); border-radius: .5rem; background: var(--card); color: inherit; font: inherit; }
.form-field { margin-bottom: .9rem; }
.form-field :is(input:not([type=checkbox]), select) { width: 100%; }
.form-field_help { margin: .15rem 0 0; font-size: .85rem; }
input[type=checkbox], input[type=radio] { width: 1.1rem; min-height: 1.1rem; margin: 0 .5rem 0 0; vertical-align: -.15rem; accent-color: var(--accent); }
.check-label { display: inline; }
.inline { display: flex; flex-wrap: wrap; align-items: end; gap: .5rem; margin-top: .5rem; padding-top: 1rem; border-top: 1px solid var(--line); }
.inline .form-field { flex: 3 1 14rem; margin: 0; }
.inline .form-field:has(select) { flex: 1 1 8rem; }
.inline [role=alert] { flex-basis: 100%; }
.form-field--locked :is(input, select) { background: var(--page); color: var(--muted); }
button { border-color: transparent; background: var(--accent); color: var(--card); font-weight: 600; cursor: pointer; white-space: nowrap; }
button.quiet { border-color: var(--line); background: none; color: var(--text); font-weight: 400; }
button.danger { background: var(--bad); }
button.plain { min-height: 0; padding: 0; background: none; color: var(--accent); font-weight: 400; white-space: normal; }
.errorlist { margin: .25rem 0; padding: 0; color: var(--bad); list-style: none; }
.messages { margin: 0 0 1rem; padding: 0; list-style: none; }
.messages li { padding: .6rem 1rem; background: var(--card); border: 1px solid var(--line); border-left: 4px solid var(--accent); border-radius: .5rem; }
.messages li + li { margin-top: .5rem; }
.messages .error { border-left-color: var(--bad); }
@media (max-width: 30rem) {
  header { gap: .25rem .85rem; padding-inline: .75rem; font-size: .875rem; }
  main { padding-inline: .75rem; }
  .card { padding-inline: .85rem; }
  .tabs { gap: 0 .65rem; font-size: .82rem; }
  .postern-line { grid-template-columns: minmax(0, 1fr) auto; font-size: .9rem; }
}
`;
