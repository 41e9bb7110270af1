import fc from 'fast-check';
import jpeg from 'jpeg-js';
import { PNG } from 'pngjs';
import { expect, test } from 'vitest';
import { planTiles } from '../../../src/agent/tools/vision/fit.ts';
import { startAgent } from '../../support/agent-harness.ts';
import { scannedPdf } from '../../support/pdf.ts';
import { noisePng } from '../../support/png.ts';
import { callTool } from '../../support/tool-calls.ts';

const start = (files) => startAgent({ files, settings: { model: 'glm-5.3-flash' } });
const decode = (base64: string) =>
  (base64.startsWith('/9j/') ? jpeg.decode : PNG.sync.read)(Buffer.from(base64, 'base64'));
const sent = (agent): string[] =>
  [agent.zai.requests.at(-1).messages.at(-1).content].flat().flatMap((part) => part.image_url?.url.split(',')[1] ?? []);
const onCard = (card): string[] =>
  card.content.flatMap(({ content }) => (content.type === 'image' ? content.data : []));
const greyAt = ({ width, height, data }, x: number, y: number) =>
  data[(Math.floor(y * height) * width + Math.floor(x * width)) * 4];

test('a tall image comes in tiles with every pixel, and its card shows them after a reload too', async () => {
  const tall = noisePng(64, 7000);
  const agent = await start({ 'tall.png': tall });
  expect(await callTool(agent, 'read_file', { path: 'tall.png' })).toContain(
    'is 64 × 7000 pixels, and comes at full size, in 4 tiles, top to bottom',
  );
  const tiles = sent(agent);
  expect(Buffer.concat(tiles.map((tile) => decode(tile).data)).equals(PNG.sync.read(tall).data)).toBe(true);
  expect(onCard(agent.cards()[0])).toEqual(tiles);
  const later = await startAgent({ world: agent.world, newSession: false });
  await later.load(agent.sessionId);
  expect(onCard(later.cards()[0])).toEqual(tiles);
});

test('an image over 5 MB is scaled, and one that is damaged is said to be', { tags: ['slow'] }, async () => {
  const agent = await start({ 'big.png': noisePng(2400, 2400), 'cut.png': noisePng(9, 7000).subarray(0, 900) });
  expect(await callTool(agent, 'read_file', { path: 'big.png' })).toContain('scaled to 84%');
  expect(sent(agent).map((image) => [decode(image).width, image.length * 0.75 < 5 * 2 ** 20])).toEqual([[1999, true]]);
  expect(await callTool(agent, 'read_file', { path: 'cut.png' })).toMatch(/is left out: The image is damaged/);
  expect(JSON.stringify(agent.cards()[1].content)).toContain('is damaged');
});

test('tiles cover any image exactly, and none is too large', () => {
  const side = fc.integer({ min: 1, max: 100_000 });
  fc.assert(
    fc.property(side, side, (width, height) => {
      const { regions, scale } = planTiles(width, height);
      expect(regions.reduce((sum, each) => sum + each.width * each.height, 0)).toBe(width * height);
      for (const [index, each] of regions.entries()) {
        const next = regions[index + 1] ?? { x: width, y: height };
        expect(each.x + each.width === next.x || each.y + each.height === next.y).toBe(true);
        expect(Math.ceil(Math.max(each.width, each.height) * scale)).toBeLessThanOrEqual(2000);
      }
    }),
  );
});

test('the scans in a PDF come as images, four at a time and the right way up', { tags: ['slow'] }, async () => {
  const agent = await start({
    'scan.pdf': scannedPdf(['picture', 'text', 'turned', 'stencil', 'blank', 'fax', 'picture']),
  });
  const first = await callTool(agent, 'read_file', { path: 'scan.pdf' });
  expect(first).toMatch(/Typed words[^]*follow as images: 1, 3, 4, 6\./);
  const darkCorners = sent(agent)
    .map(decode)
    .map((page) =>
      Object.entries({ topLeft: [0.2, 0.2], topRight: [0.8, 0.2], bottomLeft: [0.2, 0.8], bottomRight: [0.8, 0.8] })
        .flatMap(([name, [x, y]]) => (greyAt(page, x, y) < 50 ? name : []))
        .join(),
    );
  expect(darkCorners).toEqual(['topLeft', 'topRight', 'topLeft', 'topLeft']);
  const offset = Number(/Continue with offset (\d+)/.exec(first)[1]);
  expect(await callTool(agent, 'read_file', { path: 'scan.pdf', offset })).toMatch(
    /^\d+\|\[Page 7\]\n.*images: 7\.\]$/,
  );
});

test('a model that cannot see has a scan read by the vision model', { tags: ['slow'] }, async () => {
  const agent = await startAgent({ files: { 'scan.pdf': scannedPdf(['picture']) }, settings: { model: 'glm-5.3' } });
  agent.zai.sideFallback = { text: 'Invoice 42' };
  await callTool(agent, 'read_file', { path: 'scan.pdf' });
  expect(agent.zai.requests.at(-1).messages.at(-1).content).toContain('Invoice 42');
});
