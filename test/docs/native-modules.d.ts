// What the manual uses of packages too large to install here. test/consumers/react-native.test.ts
// runs the same example over the real ones.
declare module "react-native" {
  export const AppState: {
    currentState: "active" | "background" | "inactive" | "unknown" | "extension";
    addEventListener(type: "change", listener: (state: string) => void): { remove(): void };
  };
}

declare module "@react-native-community/netinfo" {
  const NetInfo: {
    addEventListener(listener: (state: { isConnected: boolean | null }) => void): () => void;
  };
  export default NetInfo;
}
