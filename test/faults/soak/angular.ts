import "@angular/compiler";
import { Component, createComponent, enableProdMode } from "@angular/core";
import { createApplication } from "@angular/platform-browser";
import { create } from "headgate/angular";
import { createClient, idFor, leavesEarly, measureGrowth, untilShown } from "./growth";
import { openPage } from "./page";

/** Heap growth over `count` mounts and unmounts of a component that reads, polls and can write. */
export async function soak(count: number) {
  openPage();
  enableProdMode();
  const { injectRead, injectWrite } = create(createClient());
  class Order {
    id = 0;
    order = injectRead((api) => api("orders/:id").GET({ params: { id: this.id } }), {
      pollingInterval: 60_000,
    });
    save = injectWrite((api) => api("orders/:id").PUT);
  }
  Component({ selector: "app-order", template: "{{ order.data()?.url }}" })(Order);
  const application = await createApplication();
  const growth = await measureGrowth(count, async (index) => {
    const component = createComponent(Order, { environmentInjector: application.injector });
    const id = (component.instance.id = idFor(index));
    application.attachView(component.hostView);
    component.changeDetectorRef.detectChanges();
    if (!leavesEarly(index)) await untilShown(component.location.nativeElement, id);
    component.destroy();
  });
  application.destroy();
  return growth;
}
