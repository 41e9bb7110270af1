import mammoth from 'mammoth';

/** What we use of a node in Mammoth's model of a document. */
interface Part {
  type: string;
  children?: Part[];
  value?: string;
  styleName?: string | null;
  numbering?: { level: string; isOrdered: boolean } | null;
  href?: string;
  altText?: string;
  checked?: boolean;
  colSpan?: number;
}

interface Document extends Part {
  notes: { resolve(reference: Part): { body: Part[] } | null };
}

/** A line for each paragraph and table row, with headings and lists marked as in Markdown. */
export async function wordText(archive: Uint8Array): Promise<string> {
  let text = '';
  const transformDocument = (document: Document): Document => {
    text = textOf(document, document);
    // Mammoth has no other way to its model, and there is no need for the HTML.
    return { ...document, children: [] };
  };
  await mammoth.convertToHtml({ buffer: Buffer.from(archive) }, { transformDocument });
  return text.trimEnd();
}

function textOf(part: Part, document: Document): string {
  const all = (parts: Part[] = []): string => parts.map((each) => textOf(each, document)).join('');
  const inner = all(part.children);
  switch (part.type) {
    case 'text':
      return part.value ?? '';
    case 'tab':
      return '\t';
    case 'break':
      return '\n';
    case 'checkbox':
      return part.checked ? '[x]' : '[ ]';
    case 'image':
      return part.altText ? `[Image: ${part.altText}]` : '[Image]';
    case 'hyperlink':
      return part.href && part.href !== inner ? `[${inner}](${part.href})` : inner;
    case 'noteReference':
      return ` [Note: ${oneLine(all(document.notes.resolve(part)?.body))}]`;
    case 'paragraph':
      return inner.trim() ? `${markOf(part)}${inner}\n` : '';
    case 'tableCell':
      return ` ${oneLine(inner)} ${'|'.repeat(Math.min(part.colSpan ?? 1, 64))}`;
    case 'tableRow':
      return `|${inner}\n`;
    default:
      return inner;
  }
}

function markOf({ styleName, numbering }: Part): string {
  const heading = /^(?:heading|标题) ?([1-6])$/i.exec(styleName ?? '')?.[1];
  if (heading) return `${'#'.repeat(Number(heading))} `;
  if (!numbering) return '';
  return '  '.repeat(Math.min(Number(numbering.level) || 0, 8)) + (numbering.isOrdered ? '1. ' : '- ');
}

function oneLine(text: string): string {
  return text.trim().replaceAll('\n', ' ');
}
