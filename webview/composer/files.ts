import { t } from '@vscode/l10n';
import { type Attachment, LIMITS } from '../../src/protocol/panel-state.ts';
import { post } from '../store.ts';

/** Models gain nothing from more, and the service refuses an image of over 5 MB. */
const LONGEST_SIDE = 2048;
const SENT_BYTES = 1_500_000;
const JPEG_QUALITY = 0.85;

export const dropHandlers = {
  onDragOver(event: DragEvent): void {
    if (event.dataTransfer?.types.some((type) => type === 'Files' || type.endsWith('uri-list'))) event.preventDefault();
  },
  onDrop(event: DragEvent): void {
    const data = event.dataTransfer;
    if (!data) return;
    // VS Code's own type lists every dragged file, and the standard one only the first.
    const list = data.getData('application/vnd.code.uri-list') || data.getData('text/uri-list');
    const uris = list.split(/\r?\n/).filter((uri) => /^(file|vscode-remote):/.test(uri));
    if (data.files.length + uris.length === 0) return;
    event.preventDefault();
    if (data.files.length > 0) void attachFiles([...data.files]);
    else post({ type: 'dropUris', uris });
  },
};

/** Attaches pasted or dropped files, which come without a path. */
export async function attachFiles(files: File[]): Promise<void> {
  for (const file of files.slice(0, LIMITS.attachments + 1)) {
    try {
      const isImage = /^image\/(?!svg)/.test(file.type);
      post({ type: 'attach', attachment: await (isImage ? readImage(file) : readText(file)) });
    } catch (error) {
      post({ type: 'warn', text: error instanceof Error ? error.message : String(error) });
    }
  }
}

export function attachEncodedImage(label: string, base64: string): Promise<void> {
  const bytes = Uint8Array.from(atob(base64), (char) => char.charCodeAt(0));
  return attachFiles([new File([bytes], label, { type: 'image/unknown' })]);
}

async function readText(file: File): Promise<Attachment> {
  const bytes = file.size <= LIMITS.textChars ? await file.arrayBuffer().catch(() => undefined) : undefined;
  const text = bytes && new TextDecoder().decode(bytes);
  if (text === undefined || text.includes('\0') || text.includes('\uFFFD')) {
    throw new Error(
      t(
        '{0} is not a small UTF-8 text file. Add it with the Attach files button, so that the agent can read it from disk.',
        file.name,
      ),
    );
  }
  return { kind: 'text', label: file.name, text };
}

/** Every image leaves as a PNG or JPEG of modest size, drawn anew and so without its metadata. */
async function readImage(file: File): Promise<Attachment> {
  if (file.size > LIMITS.imageBytes)
    throw new Error(t('{0} is larger than {1} MB. Attach a smaller image.', file.name, LIMITS.imageBytes / 1e6));
  const bitmap = await createImageBitmap(file).catch(() => {
    throw new Error(t('{0} cannot be read as an image. Save it as PNG or JPEG.', file.name));
  });
  const scale = Math.min(1, LONGEST_SIDE / Math.max(bitmap.width, bitmap.height));
  const canvas = new OffscreenCanvas(Math.ceil(bitmap.width * scale), Math.ceil(bitmap.height * scale));
  const context = canvas.getContext('2d') as OffscreenCanvasRenderingContext2D;
  // JPEG has no transparency, and would show it as black.
  context.fillStyle = 'white';
  context.fillRect(0, 0, canvas.width, canvas.height);
  context.imageSmoothingQuality = 'high';
  context.drawImage(bitmap, 0, 0, canvas.width, canvas.height);
  bitmap.close();
  const png = await canvas.convertToBlob();
  const blob = png.size <= SENT_BYTES ? png : await canvas.convertToBlob({ type: 'image/jpeg', quality: JPEG_QUALITY });
  return { kind: 'image', label: file.name, mimeType: blob.type, data: await toBase64(blob) };
}

function toBase64(blob: Blob): Promise<string> {
  return new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve(String(reader.result).replace(/^[^,]*,/, ''));
    reader.onerror = () => reject(reader.error);
    reader.readAsDataURL(blob);
  });
}
