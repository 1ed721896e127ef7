import react from "@vitejs/plugin-react";

// Every plugin and hook, and React, are together over the 500 kB at which Vite advises splitting.
const output = { codeSplitting: { groups: [{ name: "react", test: /node_modules[\\/]react/ }] } };

export default { plugins: [react()], build: { rolldownOptions: { output } } };
