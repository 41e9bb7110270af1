export interface FileTarget {
  path: string;
  line?: number;
}

const PLACE = /(?::(\d+)(?:[:-]\d+)?|#L(\d+)(?:-L?\d+)?)$/;
/** A scheme, an anchor, or a network share, which Windows would sign in to on the first look. */
const NOT_LOCAL = /^(?:[a-z][\w+.-]+:|#|[\\/]{2})/i;
/** What follows it is a port, not a line. */
const HOST = /\.(?:com|org|net|io|ai|cn|dev|local)$/;
const PATH = /^(?:[A-Za-z]:)?[\p{L}\p{N}_@~+./\\[\]-]+$/u;
/** Without a folder or a line, only these endings tell a file from code such as `console.log`. */
const SOURCE_FILE =
  /.\.(?:[cm]?[jt]sx?|jsonc?|md|py|go|rs|java|kt|swift|[ch]|[ch]pp|cc|cs|rb|php|lua|dart|sh|ps1|sql|vue|svelte|html|s?css|xml|ya?ml|toml|ini|txt|csv)$/;

export function isWebLink(href: string): boolean {
  return /^(?:https?:\/\/|mailto:)/i.test(href);
}

/** The file that inline code such as `src/a.ts:12` names. */
export function fileInCode(code: string): FileTarget | undefined {
  if (code.length > 300) return undefined;
  const { path, line } = withPlace(code);
  if (NOT_LOCAL.test(path)) return undefined;
  const located = (line !== undefined && !HOST.test(path)) || /[\\/]/.test(path);
  return PATH.test(path) && (SOURCE_FILE.test(path) || (located && /\.[a-z]\w{0,7}$/i.test(path)))
    ? { path, line }
    : undefined;
}

/** The file that a link names. Every other scheme, `command:` among them, leads nowhere. */
export function fileInLink(href: string): FileTarget | undefined {
  const target = withPlace(href);
  const path = decode(target.path).replace(/^file:\/\/(?:\/(?=[A-Za-z]:)|(?=\/))/, '');
  return path && !NOT_LOCAL.test(path) ? { ...target, path } : undefined;
}

function decode(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

function withPlace(text: string): FileTarget {
  const place = PLACE.exec(text);
  return place ? { path: text.slice(0, place.index), line: Number(place[1] ?? place[2]) } : { path: text };
}
