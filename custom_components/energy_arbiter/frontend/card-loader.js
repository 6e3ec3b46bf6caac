// The app replaces the element registry while it boots, which would lose a card defined earlier.
while (!customElements.get("home-assistant")) await new Promise((resolve) => setTimeout(resolve, 50));
await import("./card.js");

export {};
