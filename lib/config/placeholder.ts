/** The dummy key that clients hold. */
export const PLACEHOLDER = "dummy-replaced-by-cordon";
