/**
 * The page's policy refuses `style` attributes, but not the same styles set by a script. Until the result is called,
 * a library that sets such an attribute does the latter.
 */
export function shimStyleAttributes(): () => void {
  const { setAttribute } = Element.prototype;
  Element.prototype.setAttribute = function (this: HTMLElement, name, value) {
    if (name === 'style') this.style.cssText = value;
    else setAttribute.call(this, name, value);
  };
  return () => {
    Element.prototype.setAttribute = setAttribute;
  };
}
