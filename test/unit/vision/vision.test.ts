import { expect, test } from 'vitest';
import { measureImage } from '../../../src/agent/tools/vision/media.ts';
import { choose, startAgent } from '../../support/agent-harness.ts';
import { noisePng } from '../../support/png.ts';
import { callTool } from '../../support/tool-calls.ts';

const PNG = noisePng(8, 8);
const PNG_PART = { type: 'image_url', image_url: { url: `data:image/png;base64,${PNG.toString('base64')}` } };
const sentMedia = (agent) =>
  agent.zai.sideRequests.flatMap((request) => [request.messages.at(-1).content].flat().slice(0, -1));
const look = (agent, image_source: string, more = {}) =>
  callTool(agent, 'image_analysis', { image_source, prompt: 'What differs?', ...more });

test('two images and the question go to the vision model', async () => {
  const agent = await startAgent({ files: { 'a.png': PNG, 'b.jpg': PNG }, settings: { visionModel: 'glm-4.6v' } });
  agent.zai.scriptSide({ text: 'Nothing.' });
  expect(await look(agent, 'a.png', { compare_with: 'b.jpg' })).toBe('Nothing.');
  expect(agent.zai.sideRequests).toMatchObject([
    { model: 'glm-4.6v', messages: [{}, { content: [PNG_PART, PNG_PART, { text: 'What differs?' }] }] },
  ]);
});

test('an image that is too wide for the vision model goes in tiles', async () => {
  const agent = await startAgent({ files: { 'wide.png': noisePng(6001, 1) } });
  await look(agent, 'wide.png');
  expect(sentMedia(agent)).toHaveLength(4);
  expect(agent.zai.sideRequests.at(-1).messages.at(-1).content.at(-1).text).toContain('4 tiles, left to right');
});

test('a video goes as a video, and a URL as it is', async () => {
  const agent = await startAgent({ files: { 'a.mp4': '\0\0\0\x18ftypisom' } });
  await look(agent, 'a.mp4');
  await look(agent, 'https://example.com/a.png');
  expect(sentMedia(agent)).toMatchObject([
    { video_url: { url: expect.stringMatching(/^data:video\/mp4;base64,/) } },
    { image_url: { url: 'https://example.com/a.png' } },
  ]);
  expect(agent.permissions.map((request) => request.toolCall.title)).toEqual(['Look at https://example.com/a.png']);
});

test('what is not an image, is too large or lies outside is not uploaded', async () => {
  const oversized = (megabytes: number) => Buffer.concat([PNG], megabytes * 2 ** 20 + 1);
  const agent = await startAgent({
    files: {
      'text.png': 'words',
      'text.mp4': 'words',
      'big.png': oversized(50),
      'big.mp4': oversized(8),
    },
  });
  agent.write({ 'a.png': PNG }, agent.home);
  agent.onPermission = choose('reject_once');
  const answers = {
    'text.png': /only PNG and JPEG/,
    'text.mp4': /not an MP4/,
    'big.png': /50 MB/,
    'big.mp4': /8 MB/,
    'no.png': /does not exist/,
    '~/a.png': /rejected/,
  };
  for (const [path, answer] of Object.entries(answers)) expect(await look(agent, path)).toMatch(answer);
  expect(sentMedia(agent)).toEqual([]);
});

test('the size of a JPEG is read past its other segments', () => {
  const jpeg = (width: string) =>
    Buffer.from(`ffd8 ffe10004c0c0 ffc20011 08 0010 ${width} 03`.replaceAll(' ', ''), 'hex');
  expect(measureImage(jpeg('1771'))).toEqual({ mimeType: 'image/jpeg', width: 6001, height: 16 });
  expect(() => measureImage(jpeg('1770').subarray(0, 12))).toThrow(/only PNG and JPEG/);
});

test('read_file shows an image to a model that can see', async () => {
  const agent = await startAgent({ files: { 'a.png': PNG }, settings: { model: 'glm-5.3-flash' } });
  await callTool(agent, 'read_file', { path: 'a.png' });
  expect(agent.zai.requests.at(-1).messages.at(-1).content).toContainEqual(PNG_PART);
});

test.each([
  [{ text: 'A grey square.' }, 'A grey square.'],
  [{ error: { status: 400, code: '1210', message: 'Bad image' } }, 'no description could be made'],
])('for a model that cannot see, words take the place of the image (%#)', async (reply, words) => {
  const agent = await startAgent({ files: { 'a.png': PNG }, settings: { model: 'glm-5.3' } });
  agent.zai.sideFallback = reply;
  await callTool(agent, 'read_file', { path: 'a.png' });
  expect(JSON.stringify(agent.zai.requests.at(-1).messages)).toContain(words);
  expect(agent.text()).toBe('Done.');
});

test('after a switch to a model that cannot see, an earlier image is described once and never sent', async () => {
  const agent = await startAgent({ settings: { model: 'glm-5.3-flash' } });
  await agent.prompt([
    { type: 'text', text: 'What is this?' },
    { type: 'image', mimeType: 'image/png', data: PNG.toString('base64') },
  ]);
  expect(JSON.stringify(agent.zai.requests[0].messages)).toContain(PNG_PART.image_url.url);
  await agent.call('session/set_config_option', { configId: 'model', value: 'glm-5.3' });
  agent.zai.scriptSide({ text: 'A grey square.' });
  await agent.prompt('And now?');
  await agent.prompt('Again?');
  const history = JSON.stringify(agent.zai.requests.at(-1).messages);
  expect(history).toContain('A grey square.');
  expect(history).not.toContain('image_url');
  expect(sentMedia(agent)).toEqual([PNG_PART]);
});
