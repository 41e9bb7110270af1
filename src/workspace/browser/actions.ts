import type { ElementHandle, KeyInput, Protocol } from 'puppeteer-core/internal/puppeteer-core-browser.js';
import type { BrowserCall, BrowserOutcome } from '../../protocol/browser.ts';
import { headOf } from '../../system/text/cut.ts';
import { VIEWPORT } from './launch.ts';
import { describeValue } from './page-events.ts';
import type { Tab } from './tab.ts';

const SIDES = { least: 200, most: 4000 };
const MAX_FULL_HEIGHT = 12_000;
/** Past this a picture is a photograph, which JPEG keeps far smaller. */
const MAX_PNG_BYTES = 500_000;
const MAX_VALUE_CHARS = 8000;
/** Longer text is pasted, since each key is a round trip. */
const MAX_TYPED_CHARS = 200;
const KEY_NAMES: Record<string, string> = {
  ctrl: 'Control',
  cmd: 'Meta',
  esc: 'Escape',
  return: 'Enter',
  up: 'ArrowUp',
  down: 'ArrowDown',
  left: 'ArrowLeft',
  right: 'ArrowRight',
};

export interface Done {
  /** In our words. */
  note?: string;
  /** In the page's. */
  value?: string;
  image?: BrowserOutcome['image'];
}

/** What the functions that run in the page use of its elements. The host has no types of the DOM. */
interface InPage {
  tagName: string;
  id: string;
  type?: string;
  value?: string;
  readOnly?: boolean;
  isContentEditable: boolean;
  labels?: Iterable<InPage> | null;
  options?: Iterable<{ label: string; value: string }>;
  parentElement: InPage | null;
  scrollTop: number;
  scrollHeight: number;
  clientHeight: number;
  ownerDocument: { scrollingElement: InPage; getSelection(): { selectAllChildren(of: InPage): void } };
  matches(selector: string): boolean;
  contains(other: InPage): boolean;
  getRootNode(): { elementFromPoint(x: number, y: number): InPage | null };
  getClientRects(): Iterable<{ x: number; y: number; width: number; height: number }>;
  getAttribute(name: string): string | null;
  scrollIntoView(options: object): void;
  scrollBy(options: object): void;
  select?(): void;
  focus(): void;
  dispatchEvent(event: Event): void;
}

type Act = (tab: Tab, call: BrowserCall) => Promise<Done | void>;

/** The actions on a page that is open. */
export const ACTIONS = {
  click: async (tab, { target }) => (await reachable(tab, target!)).click(),
  hover: async (tab, { target }) => (await tab.find(target!)).hover(),
  type,
  press,
  select,
  scroll,
  resize,
  evaluate,
  screenshot,
} satisfies Record<string, Act>;

function inPage<Result, Given = undefined>(
  element: ElementHandle,
  work: (element: InPage, given: Given) => Result,
  given?: Given,
): Promise<Result> {
  return element.evaluate(work as never, given as never) as Promise<Result>;
}

/** A click on what a user could not click would succeed, and do something else or nothing. */
async function reachable(tab: Tab, target: string): Promise<ElementHandle> {
  const element = await tab.find(target);
  const obstacle = await inPage(element, (own) => {
    if (own.matches(':disabled')) return 'disabled';
    own.scrollIntoView({ block: 'center', inline: 'center', behavior: 'instant' });
    const [box] = own.getClientRects();
    if (!box) return 'not displayed';
    const top = own.getRootNode().elementFromPoint(box.x + box.width / 2, box.y + box.height / 2);
    if (!top || top.contains(own) || [own, ...(own.labels ?? [])].some((each) => each.contains(top))) return '';
    const name = top.id ? `#${top.id}` : (top.getAttribute('class') ?? '').replace(/(^|\s+)(?=\S)/g, '.');
    return `covered by ${top.tagName.toLowerCase()}${name.slice(0, 80)}`;
  });
  if (obstacle) throw new Error(`Not clicked: it is ${obstacle}.`);
  return element;
}

/** With a target it replaces what the field holds. Without, it types where the focus is. */
async function type(tab: Tab, { target, text = '' }: BrowserCall): Promise<void> {
  const { keyboard } = tab.page;
  if (target) {
    const state = await inPage(
      await tab.find(target),
      (own, value) => {
        if (!own.isContentEditable && !own.matches('input, textarea')) return 'no text field';
        if (own.matches(':disabled') || own.readOnly) return 'disabled or read-only';
        own.focus();
        if (/^(date|time|month|week|range|color)/.test(own.type ?? '')) {
          // Keys mean something else in these. React notices only the setter of the prototype.
          Reflect.set(Object.getPrototypeOf(own), 'value', value, own);
          for (const name of ['input', 'change']) own.dispatchEvent(new Event(name, { bubbles: true }));
          return own.value === value.toLowerCase() || own.value === value
            ? 'set'
            : `a ${own.type} field, which does not take that form`;
        }
        if (own.select) own.select();
        else own.ownerDocument.getSelection().selectAllChildren(own);
        return '';
      },
      text,
    );
    if (state === 'set') return;
    if (state) throw new Error(`Not typed: it is ${state}.`);
    if (text === '') await keyboard.press('Backspace');
  }
  await (text.length > MAX_TYPED_CHARS ? keyboard.sendCharacter(text) : keyboard.type(text));
}

async function press(tab: Tab, { target, text = '' }: BrowserCall): Promise<void> {
  const keys = text.split(/\+(?=.)/).map((key) => {
    if (key.length === 1) return key;
    return Object.hasOwn(KEY_NAMES, key.toLowerCase())
      ? KEY_NAMES[key.toLowerCase()]
      : key[0]!.toUpperCase() + key.slice(1);
  }) as KeyInput[];
  if (target) await (await tab.find(target)).focus();
  const held: KeyInput[] = [];
  try {
    for (const key of keys) {
      await tab.page.keyboard.down(key);
      held.unshift(key);
    }
  } finally {
    for (const key of held) await tab.page.keyboard.up(key);
  }
}

async function select(tab: Tab, { target, text = '' }: BrowserCall): Promise<void> {
  const element = await tab.find(target!);
  const options = await inPage(
    element,
    (own) => own.options && [...own.options].map(({ label, value }) => ({ label, value })),
  );
  if (!options) throw new Error('That is no <select>. Click it, and then click the option.');
  const chosen =
    options.find(({ label }) => label === text) ??
    options.find(({ label, value }) => value === text || label.toLowerCase() === text.toLowerCase());
  if (!chosen)
    throw new Error(`It has no such option, only: ${headOf(JSON.stringify(options.map(({ label }) => label)), 2000)}`);
  await element.select(chosen.value);
}

/** A target alone comes into view. With a direction, what scrolls around it, or around the page's middle, moves. */
async function scroll(tab: Tab, { target, text }: BrowserCall): Promise<Done> {
  if (target && !text) {
    await (await tab.find(target)).scrollIntoView();
    return {};
  }
  const way = text?.trim().toLowerCase() || 'down';
  if (!/^(up|down|top|bottom|-?\d+)$/.test(way)) throw new Error('scroll takes up, down, top, bottom or pixels.');
  const middle = 'document.elementFromPoint(innerWidth / 2, innerHeight / 2) ?? document.documentElement';
  const start = target ? await tab.find(target) : ((await tab.page.evaluateHandle(middle)) as ElementHandle);
  const [at, most] = await inPage(
    start,
    (own, direction) => {
      const around: InPage[] = [];
      for (let each: InPage | null = own; each; each = each.parentElement) around.push(each);
      const whole = own.ownerDocument.scrollingElement;
      const moved = around.find((box) => {
        const [from, step] = [box.scrollTop, box.clientHeight * 0.8];
        const steps: Record<string, number> = { up: -step, down: step, top: -1e7, bottom: 1e7 };
        box.scrollBy({ top: steps[direction] ?? Number(direction), behavior: 'instant' });
        return box.scrollTop !== from;
      });
      const box = moved ?? around.find(({ scrollTop }) => scrollTop > 0) ?? whole;
      return [Math.round(box.scrollTop), box.scrollHeight - box.clientHeight];
    },
    way,
  );
  return { note: `Scrolled to ${at} of ${most} pixels.` };
}

async function resize({ page }: Tab, { text = '' }: BrowserCall): Promise<Done> {
  const [width = 0, height = VIEWPORT.height] = text.match(/\d+/g)?.map(Number) ?? [];
  if (Math.min(width, height) < SIDES.least || Math.max(width, height) > SIDES.most)
    throw new Error(`resize takes a size like 375x667, of ${SIDES.least} to ${SIDES.most} pixels a side.`);
  await page.setViewport({ width, height });
  const needed = Number(await page.evaluate('document.documentElement.scrollWidth'));
  return {
    note: `The window is ${width}x${height}.${needed > width ? ` The page overflows: it is ${needed} wide.` : ''}`,
  };
}

/** As in the console: the last expression is the value, and `await` works. */
async function evaluate({ session }: Tab, { text = '' }: BrowserCall): Promise<Done> {
  const run = (expression: string): Promise<Protocol.Runtime.EvaluateResponse> =>
    session.send('Runtime.evaluate', { expression, replMode: true, awaitPromise: true, userGesture: true });
  let { result, exceptionDetails } = await run(text);
  if (exceptionDetails && result.description?.startsWith('SyntaxError: Illegal return'))
    ({ result, exceptionDetails } = await run(`await (async () => {\n${text}\n})()`));
  if (exceptionDetails) throw new Error(headOf(`It threw ${describeValue(result)}`, MAX_VALUE_CHARS));
  let value = result.type === 'string' ? JSON.stringify(result.value) : describeValue(result);
  if (result.objectId) {
    const shown = await session.send('Runtime.callFunctionOn', {
      objectId: result.objectId,
      functionDeclaration: AS_TEXT,
      awaitPromise: true,
    });
    if (shown.exceptionDetails) throw new Error(headOf(`It threw ${describeValue(shown.result)}`, MAX_VALUE_CHARS));
    value = String(shown.result.value);
  }
  const note =
    value.length > MAX_VALUE_CHARS
      ? `The value is cut at ${MAX_VALUE_CHARS} of ${value.length} characters.`
      : undefined;
  return { value: `Value: ${headOf(value, MAX_VALUE_CHARS)}`, note };
}

/** Models often send a function where they mean its result. */
const AS_TEXT = `async function () {
  const whole = await (typeof this === 'function' ? this() : this);
  const inside = [];
  return JSON.stringify(whole, function (key, value) {
    if (value instanceof Node) return value.outerHTML ?? value.textContent;
    if (value instanceof Error || typeof value === 'bigint') return String(value);
    if (typeof value !== 'object' || value === null) return value;
    inside.length = inside.indexOf(this) + 1;
    if (inside.includes(value)) return '[circular]';
    const shown = !Array.isArray(value) && Symbol.iterator in value ? [...value] : value;
    inside.push(shown);
    return shown;
  });
}`;

async function screenshot(tab: Tab, { target, text }: BrowserCall): Promise<Done> {
  const { page } = tab;
  const element = target ? await tab.find(target) : undefined;
  const { width, height } = page.viewport() ?? VIEWPORT;
  const whole = Number(await page.evaluate('document.documentElement.scrollHeight'));
  const isFull = !element && /full/i.test(text ?? '');
  const clip = isFull ? { x: 0, y: 0, width, height: Math.min(Math.max(whole, height), MAX_FULL_HEIGHT) } : undefined;
  const take = (format: { type: 'png' } | { type: 'jpeg'; quality: number }): Promise<Uint8Array> =>
    element ? element.screenshot(format) : page.screenshot({ ...format, clip });
  const png = await take({ type: 'png' });
  const jpeg = png.length > MAX_PNG_BYTES ? await take({ type: 'jpeg', quality: 80 }) : undefined;
  const [mimeType, bytes] = jpeg && jpeg.length < png.length ? ['image/jpeg', jpeg] : ['image/png', png];
  const shown = clip?.height ?? height;
  const part = !element && whole > shown ? ` It shows ${shown} of the page's ${whole} pixels of height.` : '';
  return { note: `The screenshot follows.${part}`, image: { mimeType, data: Buffer.from(bytes).toString('base64') } };
}
