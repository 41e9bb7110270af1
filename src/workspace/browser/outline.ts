import { diffArrays } from 'diff';
import { headOf } from '../../system/text/cut.ts';

/** A node of the accessibility tree, as far as an outline uses it. */
export interface AxNode {
  role: string;
  name?: string;
  value?: string | number;
  url?: string;
  level?: number;
  checked?: boolean | 'mixed';
  pressed?: boolean | 'mixed';
  invalid?: string;
  disabled?: boolean;
  expanded?: boolean;
  selected?: boolean;
  required?: boolean;
  children?: AxNode[];
}

export interface Entry<Node> {
  node: Node;
  /** Set for what the user can operate. */
  reference?: string;
}

export interface Outline<Node> {
  lines: string[];
  /** All that has a name or a reference, in the page's order. */
  entries: Entry<Node>[];
}

const words = (text: string): Set<string> => new Set(text.split(/\s+/));
const OPERATED =
  words(`link button textbox searchbox combobox listbox option checkbox radio switch slider spinbutton tab
  menuitem menuitemcheckbox menuitemradio treeitem DisclosureTriangle Date DateTime InputTime ColorWell Canvas Video Audio`);
/** They give a page its shape, even with no name. */
const SHAPING = words(`dialog alertdialog alert status navigation main form list table row Iframe menu tablist tabpanel
  heading image progressbar`);
/** Their text goes on in the line of what is around them. */
const INLINE = words('StaticText strong emphasis code mark time subscript superscript deletion insertion Abbr');
const SILENT = words('InlineTextBox ListMarker LineBreak');
/** What is inside them is their name or their value once more. */
const CLOSED = words('textbox searchbox spinbutton Date DateTime InputTime image Video Audio');
const STATES = ['checked', 'pressed', 'selected', 'expanded', 'disabled', 'required'] as const;
const MAX_TEXT_CHARS = 600;
const MAX_URL_CHARS = 100;
const MAX_OPTIONS = 30;
const MAX_DEPTH = 8;
const DIFF_MS = 1000;

/** Text from the page is quoted, so it cannot pass for a line of the outline. */
export function outlineOf<Node extends AxNode>(root: Node, referenceOf: (node: Node) => string): Outline<Node> {
  const outline: Outline<Node> = { lines: [], entries: [] };
  const origin = root.url && URL.canParse(root.url) ? new URL(root.url).origin : '';
  const childrenOf = (node: Node): Node[] => (node.children ?? []).filter(({ role }) => !SILENT.has(role)) as Node[];
  const add = (depth: number, line: string): number =>
    outline.lines.push(' '.repeat(Math.min(depth, MAX_DEPTH)) + line);

  function addAll(nodes: Node[], depth: number): void {
    let text = '';
    const endLine = (): void => {
      if (text.trim()) add(depth, quote(text));
      text = '';
    };
    const visit = (node: Node): void => {
      if (!INLINE.has(node.role)) {
        endLine();
        return addOne(node, depth);
      }
      if (node.role !== 'StaticText') return childrenOf(node).forEach(visit);
      text += node.name ?? '';
      outline.entries.push({ node });
    };
    nodes.forEach(visit);
    endLine();
  }

  function addOne(node: Node, depth: number): void {
    const { role, name } = node;
    const children = childrenOf(node);
    const reference = OPERATED.has(role) ? referenceOf(node) : undefined;
    const isNamed = Boolean(name?.trim()) && role !== 'RootWebArea';
    const repeatsName = isNamed && plain(textIn(node)) === plain(name!);
    if (!reference && !SHAPING.has(role) && (!isNamed || repeatsName || /cell|header/i.test(role)))
      return addAll(children, depth);
    if (role === 'image' && !isNamed) return;
    if (role === 'row' && !holdsControl(node)) {
      outline.entries.push(...descendants(node).map((each) => ({ node: each as Node })));
      return void add(depth, `row ${children.map((cell) => quote(textIn(cell))).join(' | ')}`);
    }
    outline.entries.push({ node, reference });
    const popup = children.find((child) => child.role === 'MenuListPopup');
    add(depth, describe(node, reference, origin) + (popup ? optionsIn(popup) : ''));
    if (!popup && !CLOSED.has(role) && (!repeatsName || holdsControl(node))) addAll(children, depth + 1);
  }

  addAll(childrenOf(root), 0);
  return outline;
}

export function describe(node: AxNode, reference: string | undefined, origin = ''): string {
  const { role, name, value, url, level, invalid } = node;
  const address = origin && url?.startsWith(`${origin}/`) ? url.slice(origin.length) : url;
  const parts = [
    role === 'heading' ? `h${level ?? ''}` : role === 'StaticText' ? 'text' : role.toLowerCase(),
    name?.trim() && quote(name),
    reference && `[${reference}]`,
    value !== undefined && value !== '' && `= ${quote(String(value))}`,
    ...STATES.map((state) => node[state] && (node[state] === 'mixed' ? 'mixed' : state)),
    invalid && 'invalid',
    role === 'link' && address && headOf(address, MAX_URL_CHARS),
  ];
  return parts.filter(Boolean).join(' ');
}

/** Lines that went and came. Undefined where that is no shorter than the page. */
export function changesBetween(before: string[], after: string[]): string[] | undefined {
  const changes = diffArrays(before, after, { timeout: DIFF_MS })?.flatMap(({ added, removed, value }) =>
    added || removed ? value.map((line) => `${added ? '+' : '-'} ${line.trimStart()}`) : [],
  );
  return changes && changes.length <= after.length ? changes : undefined;
}

export function plain(text: string): string {
  return text.replace(/\s+/g, ' ').trim();
}

function quote(text: string): string {
  const whole = plain(text);
  const more = whole.length - MAX_TEXT_CHARS;
  return more > 0
    ? `${JSON.stringify(headOf(whole, MAX_TEXT_CHARS))} (${more} more characters)`
    : JSON.stringify(whole);
}

function descendants({ children = [] }: AxNode): AxNode[] {
  return children.flatMap((child) => [child, ...descendants(child)]);
}

function textIn(node: AxNode): string {
  return descendants(node)
    .map(({ role, name }) => (role === 'StaticText' ? name : ''))
    .join('');
}

function holdsControl(node: AxNode): boolean {
  return descendants(node).some(({ role }) => OPERATED.has(role));
}

function optionsIn(popup: AxNode): string {
  const names = descendants(popup).flatMap(({ role, name = '' }) => (/option|menuitem/i.test(role) ? quote(name) : []));
  const more = names.length > MAX_OPTIONS ? ` and ${names.length - MAX_OPTIONS} more` : '';
  return ` options: ${names.slice(0, MAX_OPTIONS).join(', ')}${more}`;
}
