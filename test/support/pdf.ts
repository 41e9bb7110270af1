/** `content` is the page's drawing operators, with Helvetica as the font /F. */
export const onePagePdf = (content: string) => `%PDF-1.4
1 0 obj <</Type/Catalog/Pages 2 0 R>> endobj
2 0 obj <</Type/Pages/Kids[3 0 R]/Count 1>> endobj
3 0 obj <</Type/Page/Parent 2 0 R/MediaBox[0 0 300 300]/Contents 4 0 R/Resources<</Font<</F<</Type/Font/Subtype/Type1/BaseFont/Helvetica>>>>>>>> endobj
4 0 obj <</Length ${content.length}>> stream\n${content}\nendstream endobj
trailer <</Root 1 0 R>>`;

/** Each picture is white, with its top left quarter black. A `turned` page is shown a quarter turn to the right. */
export function scannedPdf(kinds: ('picture' | 'fax' | 'turned' | 'stencil' | 'text' | 'blank')[]) {
  const stream = (entries: string, data: string) => `<<${entries}/Length ${data.length}>> stream\n${data}\nendstream`;
  const image = (entries: string) =>
    stream(`/Subtype/Image/Width 16/Height 2/BitsPerComponent 1/Filter/ASCIIHexDecode${entries}`, '00FFFFFF>');
  const show = (name: string) => `q 300 0 0 300 0 0 cm /${name} Do Q`;
  const contents = {
    picture: show('P'),
    fax: show('X'),
    turned: show('P'),
    stencil: show('S'),
    text: 'BT /F 12 Tf 9 200 Td (Typed words) Tj ET',
    blank: '',
  };
  const resources =
    '/Resources<</XObject<</P 3 0 R/S 4 0 R/X 5 0 R>>/Font<</F<</Type/Font/Subtype/Type1/BaseFont/Helvetica>>>>>>';
  const objects = [
    '<</Type/Catalog/Pages 2 0 R>>',
    `<</Type/Pages/Kids[${kinds.map((_, index) => `${6 + 2 * index} 0 R`).join(' ')}]/Count ${kinds.length}>>`,
    image('/ColorSpace/DeviceGray'),
    image('/ImageMask true'),
    stream(
      '/Subtype/Image/Width 16/Height 2/BitsPerComponent 1/ColorSpace/DeviceGray/Filter[/ASCIIHexDecode/CCITTFaxDecode]/DecodeParms[null<</K -1/Columns 16/Rows 2>>]',
      '26A2C6002002>',
    ),
    ...kinds.flatMap((kind, index) => [
      `<</Type/Page/Parent 2 0 R/MediaBox[0 0 300 300]/Rotate ${kind === 'turned' ? 90 : 0}/Contents ${7 + 2 * index} 0 R${resources}>>`,
      stream('', contents[kind]),
    ]),
  ];
  return `%PDF-1.4\n${objects.map((each, index) => `${index + 1} 0 obj ${each} endobj\n`).join('')}trailer <</Root 1 0 R>>`;
}
