import { App, providers } from "./angular";
import { bootstrapApplication } from "@angular/platform-browser";

void bootstrapApplication(App, { providers: providers() });
