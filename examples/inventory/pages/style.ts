export const STYLE = `
:root { color-scheme: light dark; font: 16px/1.5 system-ui, sans-serif;
  --line: light-dark(#d5d9e0, #3a404b); --accent: light-dark(#1f56b3, #9cc0ff);
  --bad: light-dark(#a8201a, #ffaaa3); }
html { background: light-dark(#fff, #14171c); color: light-dark(#1b2028, #e6e9ee); }
body { max-width: 52rem; margin: 0 auto; padding: 0 1rem 3rem; }
header { display: flex; flex-wrap: wrap; gap: 1rem; padding: 1rem 0; border-bottom: 1px solid var(--line); }
header > :first-child { margin-right: auto; font-weight: 600; }
a { color: var(--accent); }
table { width: 100%; border-collapse: collapse; }
th, td { padding: .5rem; border-bottom: 1px solid var(--line); text-align: left; }
td:first-child { overflow-wrap: anywhere; }
input, select, textarea, button { font: inherit; padding: .35rem .6rem; border-radius: .4rem; color: inherit;
  border: 1px solid light-dark(#858d99, #737c8a); background: light-dark(#fff, #1c2027); }
button { border-color: transparent; background: var(--accent); color: light-dark(#fff, #10192e); cursor: pointer; }
dd { margin: 0 0 .75rem; white-space: pre-wrap; }
dt, label:not(.check-label) { display: block; font-weight: 600; }
.actions, .pagination { display: flex; flex-wrap: wrap; align-items: center; gap: 1rem; padding: 0; list-style: none; }
.form-field { margin: 1rem 0; }
.form-field :is(input:not([type=checkbox], [type=radio]), select, textarea) { box-sizing: border-box; width: min(100%, 28rem); }
[role=radiogroup] label { display: block; margin: .4rem 0; }
.check-label { margin-left: .3rem; }
.form-field__help { font-size: .875rem; }
.errorlist { margin: .25rem 0; padding: 0; list-style: none; color: var(--bad); }
.messages { padding: 0; list-style: none; }
.messages li, .nonfield { padding: .6rem 1rem; border: 1px solid var(--line); border-left: 4px solid currentColor; }
`;
