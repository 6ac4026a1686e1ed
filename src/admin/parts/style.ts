/** Layout only: colours, fonts and the look of inputs are the page's. */
export const PARTS_STYLE = `
.postern-list { margin: 0; padding: 0; list-style: none; }
.postern-list > li { display: flex; flex-wrap: wrap; align-items: center; gap: .35rem .75rem; padding: .6rem 0; }
.postern-list > li + li { border-top: 1px solid #8884; }
.postern-list > li > :first-child { flex: 1 1 14rem; }
.postern-who small { display: block; }
.postern-row { display: flex; flex-wrap: wrap; align-items: center; gap: .5rem; margin: 0; }
.postern-list > .postern-member { display: grid; grid-template-columns: auto minmax(0, 2fr) minmax(0, 3fr); align-items: start; }
.postern-initials::before { content: attr(data-text); display: grid; place-items: center; width: 2.4rem; height: 2.4rem; border-radius: 50%;
  background: hsl(var(--hue, 220) 60% 55% / .22); font-size: .85rem; font-weight: 600; }
${
  [0, 35, 140, 185, 285].map((hue, tone) =>
    `.postern-initials[data-tone="${tone}"] { --hue: ${hue}; }`
  ).join("\n")
}
.postern-member .postern-who { overflow-wrap: anywhere; line-height: 1.35; }
.postern-member .postern-who:not(:has(small)) { padding-top: .55rem; }
.postern-tag { padding: 0 .45rem; border: 1px solid #8888; border-radius: 1rem; font-size: .8em; white-space: nowrap; }
.postern-lines { display: grid; gap: .25rem; }
.postern-line { display: grid; grid-template-columns: minmax(0, 1fr) 11rem; align-items: center; gap: .75rem; min-height: 2.4rem; }
.postern-line time { white-space: nowrap; }
.postern-line small { display: block; }
.postern-role, .postern-menu > summary { padding: .35rem .7rem; border: 1px solid transparent; font-weight: 600; }
.postern-menu { position: relative; }
.postern-menu > summary { display: flex; justify-content: space-between; gap: .5rem; border-color: #8888; border-radius: .4rem; cursor: pointer; }
.postern-menu > summary::-webkit-details-marker { display: none; }
.postern-menu > summary::after { content: "▾"; }
.postern-menu > div { position: absolute; right: 0; z-index: 1; width: max-content; min-width: 100%; max-width: 80vw; margin-top: .25rem; padding: .25rem;
  border: 1px solid #8888; border-radius: .5rem; background: var(--card, Canvas); box-shadow: 0 .4rem 1rem #0003; }
.postern-menu .postern-row { display: block; }
.postern-menu .postern-row + .postern-row { margin-top: .25rem; padding-top: .25rem; border-top: 1px solid #8884; }
.postern-menu .postern-row button { display: block; width: 100%; padding: .4rem .6rem; border: 0; background: none; color: inherit;
  font: inherit; text-align: start; white-space: normal; cursor: pointer; }
.postern-menu .postern-row button:hover { background: #8882; }
.postern-menu .postern-row .postern-remove { color: var(--bad, inherit); }
.postern-note, .postern-guide { font-size: .9em; }
.postern-fields { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(13rem, 100%), 1fr)); gap: 0 1rem; }
.postern-fields :is(input, select) { box-sizing: border-box; max-width: 100%; }
.form-field__parts { display: flex; gap: .35rem; max-width: 24rem; }
.form-field__parts > input { flex: 3 1 0; min-width: 0; }
.form-field__parts > [type=time] { flex-grow: 2; }
.postern-fields > :has(.form-field__parts) { grid-column: 1 / -1; }
.postern-choices, .postern-question { margin: 0 0 1rem; padding: .75rem 1rem; border: 1px solid #888; border-radius: .5rem; }
.postern-choices label { display: block; padding: .25rem 0; font-weight: normal; }
.postern-question p { margin-top: 0; }
.postern-guide { margin-top: .75rem; }
.postern-guide > summary { cursor: pointer; }
.postern-guide dt { margin-top: .5rem; font-weight: 600; }
.postern-guide dd { margin: 0; }
@media (max-width: 46rem) {
  .postern-list > .postern-member { grid-template-columns: auto minmax(0, 1fr); }
  .postern-lines { grid-column: 2; }
  .postern-line { grid-template-columns: minmax(0, 1fr) 9rem; }
}
`;
