import "@angular/compiler";
import { NgModule, provideZoneChangeDetection } from "@angular/core";
import { TestBed } from "@angular/core/testing";
import { BrowserTestingModule, platformBrowserTesting } from "@angular/platform-browser/testing";
import { inject } from "vitest";

const zones = inject("adapter") === "angular-zones";
if (zones) await import("zone.js");

class Environment {}
NgModule({ providers: zones ? [provideZoneChangeDetection()] : [] })(Environment);
TestBed.initTestEnvironment([BrowserTestingModule, Environment], platformBrowserTesting());
