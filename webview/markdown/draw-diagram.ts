import mermaid from '@mermaid-js/tiny';
import { shimStyleAttributes } from './style-shim.ts';

export interface Drawing {
  /** A `data:` URL. As an image, a diagram can run nothing, load nothing and link nowhere. */
  url: string;
  width: number;
  height: number;
}

const SVG = 'http://www.w3.org/2000/svg';
const FONT_SIZE = '14px';
const MAX_CHARS = 10_000;
const MAX_EDGES = 200;

let queue: Promise<unknown> = Promise.resolve();
let count = 0;

/** One at a time, since Mermaid's settings are global. */
export function drawDiagram(source: string, dark: boolean): Promise<Drawing> {
  const drawing = queue.then(() => draw(source, dark));
  queue = drawing.catch(() => {});
  return drawing;
}

async function draw(source: string, dark: boolean): Promise<Drawing> {
  if (source.length > MAX_CHARS) throw new RangeError(`> ${MAX_CHARS} characters`);
  const { fontFamily } = getComputedStyle(document.body);
  const settings = {
    startOnLoad: false,
    // Labels are cleaned at every level. The others also parse the finished SVG as HTML, which the policy reports.
    securityLevel: 'loose',
    suppressErrorRendering: true,
    htmlLabels: false,
    maxEdges: MAX_EDGES,
    theme: dark ? 'dark' : 'neutral',
    look: 'classic',
    themeCSS: '',
    fontFamily,
  };
  // A diagram's own directives can change none of these.
  mermaid.initialize({
    ...settings,
    themeVariables: { fontFamily, fontSize: FONT_SIZE },
    secure: ['secure', ...Object.keys(settings)],
  });

  const stage = document.body.appendChild(document.createElement('div'));
  stage.className = 'diagram-stage';
  const sheet = new CSSStyleSheet();
  const undo = [shimStyleAttributes(), shimStyleElement(sheet)];
  try {
    const { svg } = await mermaid.render(`diagram-${++count}`, source, stage);
    return asImage(svg, sheet);
  } finally {
    for (const each of undo) each();
    stage.remove();
  }
}

/** Mermaid measures its labels under its own style element, which the policy refuses. Its rules go into `sheet`. */
function shimStyleElement(sheet: CSSStyleSheet): () => void {
  const { createElement } = document;
  document.adoptedStyleSheets.push(sheet);
  document.createElement = (tag: string, options?: ElementCreationOptions) => {
    if (tag !== 'style') return createElement.call(document, tag, options);
    const standIn = document.createElementNS(SVG, 'g');
    return Object.defineProperty(standIn, 'innerHTML', { set: sheet.replaceSync.bind(sheet) }) as never;
  };
  return () => {
    document.createElement = createElement;
    document.adoptedStyleSheets = document.adoptedStyleSheets.filter((each) => each !== sheet);
  };
}

function asImage(svg: string, sheet: CSSStyleSheet): Drawing {
  const [, , width = 0, height = 0] = /viewBox="([^"]+)"/.exec(svg)?.[1]?.split(' ').map(Number) ?? [];
  const css = [...sheet.cssRules].map(({ cssText }) => cssText).join('');
  const style = `<style>${css.replaceAll('&', '&amp;').replaceAll('<', '&lt;')}</style>`;
  const text = svg.replaceAll('&nbsp;', '&#160;').replace(/<\/svg>\s*$/, () => `${style}</svg>`);
  return { url: `data:image/svg+xml,${encodeURIComponent(text.toWellFormed())}`, width, height };
}
