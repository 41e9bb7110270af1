/** Prices are in cents. */
export function subtotal(items) {
  let sum = 0;
  for (const item of items) {
    sum += item.price;
  }
  return sum;
}

export function discounted(cents, percent) {
  return cents * (1 - percent / 100);
}

export function format(cents) {
  return `$${cents / 100}`;
}
