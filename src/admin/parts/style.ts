/** Layout only: colours, fonts and the look of inputs are the page's. */
export const PARTS_STYLE = `
.postern-list { margin: 0; padding: 0; list-style: none; }
.postern-list > li { display: flex; flex-wrap: wrap; align-items: center; gap: .35rem .75rem; padding: .6rem 0; }
.postern-list > li + li { border-top: 1px solid #8884; }
.postern-list > li > :first-child { flex: 1 1 14rem; }
.postern-list > li > :empty:not(:last-child) { display: none; }
.postern-who small { display: block; }
.postern-row { display: flex; flex-wrap: wrap; align-items: center; gap: .5rem; margin: 0; }
.postern-members .postern-row select { width: clamp(7.5rem, 20vw, 11rem); }
.postern-role { font-weight: 600; }
.postern-note, .postern-guide { font-size: .9em; }
.postern-fields { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(13rem, 100%), 1fr)); gap: 0 1rem; }
.postern-fields :is(input, select) { box-sizing: border-box; max-width: 100%; }
.postern-choices, .postern-question { margin: 0 0 1rem; padding: .75rem 1rem; border: 1px solid #888; border-radius: .5rem; }
.postern-choices label { display: block; padding: .25rem 0; font-weight: normal; }
.postern-question p { margin-top: 0; }
.postern-guide { margin-top: .75rem; }
.postern-guide summary { cursor: pointer; }
.postern-guide dt { margin-top: .5rem; font-weight: 600; }
.postern-guide dd { margin: 0; }
`;
